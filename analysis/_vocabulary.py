"""The words of nerve conduction reports, in any language that `vocabulary.toml` lists."""

import os
import re
import tomllib
import unicodedata
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache, lru_cache
from pathlib import Path

from nervetrace.analysis._errors import InputError

EXTRA_FILE_VARIABLE = "NERVETRACE_VOCABULARY"
_NAMED = ("nerves", "sides", "sites", "muscles")  # the English name of each is one of its spellings
_KINDS = (*_NAMED, "initials", "qualifiers", "studies", "columns", "person", "other")
_UNSPACED = "\u3040-\u9fff"  # Japanese and Chinese, where each character is a token
_MAX_PHRASE_TOKENS = 7
_LINK = re.compile(r"\W*(?:[a-z]{1,3}\W+){0,2}", re.I)  # as in "sotto il gomito" and "debajo de la rodilla"
_NUMERAL = re.compile(r"\d|\b[IVX]+\b")
_SHORTEST_GUESS = 5  # letters. One wrong letter in a shorter word too often makes another word.
_LIKENESS = 0.8  # one wrong letter in five

_Meanings = dict[tuple[str, str], str]  # the spelling of each (kind, name)


@dataclass(frozen=True)
class Term:
    """A phrase that the vocabulary knows, and where it stands in the text."""

    kind: str
    name: str
    start: int
    end: int
    spelling: str  # as the vocabulary has it


def nerve_named(text: str) -> str | None:
    """The lower-case English name of the one nerve that `text` mentions."""
    return _only(text, "nerves")


def side_named(text: str) -> str | None:
    """Either "left" or "right", where `text` mentions one of them."""
    found = terms(text)
    if names(text, "sides") or not (
        len(text.strip(" .")) == 1 or {"nerves", "muscles"} & {t.kind for t in found}
    ):
        return _only(text, "sides")
    sides = {term.name for term in found if term.kind == "initials" and _is_initial(text, term)}
    return sides.pop() if len(sides) == 1 else None


def site_named(text: str) -> str | None:
    """The English name of a stimulation site. A segment, such as "Wrist - Elbow", gives its proximal end."""
    sites = names(text, "sites")
    return max(sites, key=lambda site: _load()[1].get(site, 0)) if sites else None


def usual_site(text: str) -> str:
    """One spelling for all the names of a site. A number tells sites of one name apart, as in inching."""
    known = None if _NUMERAL.search(text) else site_named(text)
    return (known or text.strip()).casefold()


def site_rank(text: str) -> float | None:
    """A number that rises from distal to proximal along a limb, or None for an unknown site."""
    return _load()[1].get(site_named(text) or "")


def names(text: str, kind: str) -> list[str]:
    return list(dict.fromkeys(term.name for term in terms(text) if term.kind == kind))


@lru_cache(maxsize=4096)
def terms(text: str) -> tuple[Term, ...]:
    """Longer phrases win, so "tibialis anterior" is a muscle and names no nerve."""
    tokens, found, first = list(_tokens(text)), [], 0
    while first < len(tokens):
        count, meanings = _longest([token[0] for token in tokens[first : first + _MAX_PHRASE_TOKENS]])
        start, end = tokens[first].start(), tokens[first + count - 1].end()
        found += [Term(kind, name, start, end, spelling) for (kind, name), spelling in meanings.items()]
        first += count
    return tuple(_qualified(text, found))


def _is_initial(text: str, term: Term) -> bool:
    """Not the D of "ms/D" or "D II", nor the I of "Dig I"."""
    before, after = text[: term.start].rstrip(" ."), text[term.end :].lstrip(" .")
    numbers_a_site = any(it.kind == "sites" and it.end == len(before) for it in terms(text))
    is_numeral = text[term.start] == "I" and (numbers_a_site or before.endswith((" D", "-D")))
    if text[term.start] in "ÈÉ" or (before.endswith("(") and not after.startswith((")", ","))):
        return False  # a misread F, or the first letter of a muscle
    return text[term.start].isupper() and not (before.endswith("/") or _NUMERAL.match(after) or is_numeral)


def _qualified(text: str, found: list[Term]) -> list[Term]:
    """Make one site of "elbow" and a "below" before it, or else after it."""
    for site in [term for term in found if term.kind == "sites"]:
        for word in [term for term in found if term.kind == "qualifiers"]:
            first, last = sorted([word, site], key=lambda term: term.start)
            name, between = f"{word.name} {site.name}", text[first.end : last.start]
            follows = first is site and len(word.spelling) > 1 and not between.strip(" .,(")
            if name in _load()[1] and (follows or (first is word and _LINK.fullmatch(between))):
                spelling = f"{first.spelling}{between}{last.spelling}"
                found = [term for term in found if not first.start <= term.start < last.end]
                found.append(Term("sites", name, first.start, last.end, spelling))
                break
    return sorted(found, key=lambda term: term.start)


def _only(text: str, kind: str) -> str | None:
    found = names(text, kind)
    return found[0] if len(found) == 1 else None


def _tokens(text: str) -> list[re.Match[str]]:
    """Runs of letters. OCR drops spaces, so a capital after a small letter starts one too."""
    letter = rf"[^\W\d_{_UNSPACED}]"
    word = rf"{letter}(?:(?!(?<=[a-z])[A-Z]){letter})*"
    return list(re.finditer(rf"[{_UNSPACED}]|[LR](?=(?i:{_nerve_spellings()}))|{word}", text))


@cache
def _nerve_spellings() -> str:
    """Lets a side's initial be parted from the nerve, as in "LULNAR"."""
    meanings = (item for meanings in _load()[0].values() for item in meanings.items())
    return "|".join(
        re.escape(spelling) for (kind, _), spelling in meanings if kind == "nerves" and len(spelling) > 4
    )


def _key(phrase: str) -> str:
    letters = "".join(filter(str.isalpha, unicodedata.normalize("NFKD", phrase.casefold())))
    return letters.replace("l", "i") if len(letters) > 2 else letters  # many fonts draw l and I alike


def _longest(tokens: list[str]) -> tuple[int, _Meanings]:
    lexicon = _load()[0]
    keys = [_key("".join(tokens[: count + 1])) for count in range(len(tokens))]
    exact = max((count for count, key in enumerate(keys, 1) if key in lexicon), default=0)
    if (
        exact == 2
        and keys[0] in lexicon
        and tokens[1] in ("DEGI" if len(keys[0]) > 4 else "F" * (len(keys[0]) > 1))
    ):
        return 1, lexicon[keys[0]]  # "Ulnar E" is not the Italian "ulnare", nor is "re., F" a reference
    for count in range(min(len(keys), 2), exact, -1):
        key = keys[count - 1]
        # A misread qualifier still counts ("Belov elbow"), but a stray letter never makes one ("I elbow").
        parts = [_key(token) for token in tokens[:count]]
        if len(key) >= _SHORTEST_GUESS - 1 and min(map(len, parts)) > 2 and not lexicon.keys() >= set(parts):
            alike = [known for known in _of_length(len(key)) if known[0] == key[0] or known[1:] == key[1:]]
            if count > 1 and lexicon.keys() & parts:  # a known word is no piece of a longer, misread one
                alike = [known for known in alike if " " in next(iter(lexicon[known].values()))]
            close = get_close_matches(key, alike, 3, max(_LIKENESS, 1 - 1.6 / len(key)))
            if len({tuple(lexicon[known]) for known in close}) == 1:
                return count, lexicon[close[0]]
    return (exact, lexicon[keys[exact - 1]]) if exact else (1, {})


@cache
def _of_length(length: int) -> list[str]:
    return [key for key in _load()[0] if abs(len(key) - length) <= 1 and len(key) >= _SHORTEST_GUESS]


@cache
def _load() -> tuple[dict[str, _Meanings], dict[str, float]]:
    lexicon: dict[str, _Meanings] = {}
    ranks: dict[str, float] = {}
    for path in filter(None, [Path(__file__).with_name("vocabulary.toml"), os.getenv(EXTRA_FILE_VARIABLE)]):
        try:
            tables = tomllib.loads(_decoded(Path(path).read_bytes()))
            ranks |= {site: float(rank) for site, rank in tables.pop("ranks", {}).items()}
            for kind, entries in tables.items():
                if kind not in _KINDS:
                    raise ValueError(f"[{kind}] is none of ranks, {', '.join(_KINDS)}")
                for name, spellings in entries.items():
                    own = [name] if kind in _NAMED else []
                    listed = spellings if isinstance(spellings, list) else spellings.split(",")
                    for phrase in filter(_key, own + listed):
                        lexicon.setdefault(_key(phrase), {}).setdefault((kind, name), phrase.strip())
        except (OSError, ValueError, TypeError, AttributeError) as error:
            raise InputError(
                f'The vocabulary {path} cannot be used: {error}. Write each entry as name = "word, word" in '
                f"a UTF-8 file, or unset {EXTRA_FILE_VARIABLE}."
            ) from None
    return lexicon, ranks


def _decoded(content: bytes) -> str:
    """Notepad marks the encoding at the start of a file."""
    return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
