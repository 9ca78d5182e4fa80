"""Numbers as people spell them."""

import re
import unicodedata
from collections.abc import Iterable

from nervetrace.analysis import InputError

_NUMBER = re.compile(r"([+-]?[.,]?\d[\d.,' ]*?(?:[eE][+-]?\d+)?) ?([^\W\d]{1,4})?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*")
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "–", "—"}


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def split_number(cell: str) -> tuple[str, str] | None:
    """The digits of a cell and the unit typed beside them, or None if it holds no number."""
    parts = _NUMBER.fullmatch(unicodedata.normalize("NFKC", cell[:60]).replace("−", "-").replace("’", "'"))
    return (parts[1], parts[2] or "") if parts else None


def decimal_mark(cells: Iterable[str], name: str) -> str:
    """The mark that some cell proves to be decimal: ``0,5`` does, but ``1,234`` may be thousands."""
    proofs: dict[str, str] = {}
    unproven = None
    for cell in cells:
        digits, _ = split_number(cell) or ("", "")
        marks = re.findall("[.,]", digits)
        if marks and not _GROUPED.fullmatch(digits):
            proofs.setdefault(marks[-1], cell)
        elif marks == [","]:
            unproven = cell
    if len(proofs) == 2:
        raise InputError(
            f"{name} mixes decimal points ('{proofs['.']}') and decimal commas ('{proofs[',']}'). "
            "Use one of them."
        )
    if unproven and not proofs:
        raise InputError(
            f"In {name}, the comma of '{unproven}' may mark decimals or thousands. "
            "Write the numbers with a decimal point and no thousands separator."
        )
    return next(iter(proofs), ".")


def to_number(digits: str, mark: str) -> float | None:
    whole, found, fraction = digits.partition(mark)
    if _GROUPED.fullmatch(whole):
        whole = re.sub("[.,' ]", "", whole)
    try:
        return float(f"{whole}.{fraction}" if found else whole)
    except ValueError:
        return None
