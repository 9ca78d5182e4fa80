"""Which pairs a cohort takes, and how many each rule removed."""

from collections.abc import Callable
from dataclasses import dataclass, field

from nervetrace.archive._dataset.gather import REASONS, Gathered
from nervetrace.output import Row, Value, subject_of

BLOCK, ERROR = "block_deconvolution_percent", "reconstruction_error_percent"
_INNER = "not from the most distal site"  # the paper's pairs all are, and these would count fibres twice


@dataclass(frozen=True)
class Selection:
    pairs: list[Row]
    excluded: list[Row]  # each with its `excluded_because`
    counts: list[
        tuple[Value, ...]
    ]  # each rule in turn: the pairs and subjects that it removed, and that remain
    sites: list[Row] = field(default_factory=list)  # of every kind of test in the studies that are kept


def select(
    gathered: Gathered, *, max_error: float | None = None, min_block: float | None = None
) -> Selection:
    """The rules apply in turn, so a pair counts under the first that removes it."""
    rows: list[Row] = [
        row | {"excluded_because": gathered.left_out.get(record) or (_INNER if pair.inner else None)}
        for record in gathered.records
        for pair, row in zip(record.pairs, record.pair_rows(), strict=True)
    ]
    rules: dict[str, Callable[[Row], bool]] = dict.fromkeys((*REASONS, _INNER), lambda _: False)
    rules["no estimate of block"] = lambda row: row[BLOCK] is None
    if max_error is not None:
        rules[f"reconstruction error above {max_error:g}%"] = lambda row: float(row[ERROR] or 0) > max_error
    if min_block is not None:
        rules[f"block below {min_block:g}%"] = lambda row: float(row[BLOCK] or 0) < min_block

    left, counts = rows, [("all pairs", 0, 0, len(rows), subjects(rows))]
    for reason, removes in rules.items():
        for row in left:
            if not row["excluded_because"] and removes(row):
                row["excluded_because"] = reason
        before, left = left, [row for row in left if row["excluded_because"] != reason]
        lost = subjects(before) - subjects(left)
        counts.append((reason, len(before) - len(left), lost, len(left), subjects(left)))
    sites = [row for record in gathered.kept for row in record.site_rows()]
    return Selection(left, [row for row in rows if row["excluded_because"]], list(counts), sites)


def subjects(rows: list[Row]) -> int:
    return len({subject_of(row) for row in rows})
