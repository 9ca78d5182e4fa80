"""Derives every number, doubt and finding from a document."""

from collections.abc import Iterator

from nervetrace.study._model import Document, Verdict
from nervetrace.study._results.model import Check, NerveResult, PairResult, Results, SiteResult, Status
from nervetrace.study._results.nerve import assess_nerve
from nervetrace.study._results.responses import order_of

__all__ = [
    "Check",
    "NerveResult",
    "PairResult",
    "Results",
    "SiteResult",
    "Status",
    "assess",
    "order_of",
]

_NOTHING_FOUND = (
    "No plot of a nerve conduction study was found. Check that this is the right picture and that its "
    "grid or scale bar is visible, or draw the panel in the viewer."
)
_UNSEEN = {"latency_ms": 0.05, "amplitude_mv": 0.05, "velocity_m_s": 0.5, "block_percent": 0.5}  # rounding


def assess(document: Document, *, landweber: bool = False) -> Results:
    """Measure a study. The published method is slow, so it runs only on request."""
    nerves = tuple(assess_nerve(nerve, document.notes.temperature_c, landweber) for nerve in document.nerves)
    messages = [doubt.message for doubt in document.doubts]
    if not nerves:
        return Results("failed", tuple(messages or [_NOTHING_FOUND]))
    for number, nerve in enumerate(nerves, 1):
        where = f"Panel {number}: " if len(nerves) > 1 else ""
        messages += [where + doubt.message for doubt in nerve.doubts]
    verdict = document.verdict
    if verdict and verdict.decision == "rejected":
        messages.insert(0, f"{verdict.by} rejected this reading on {verdict.at[:10]}.")
    elif verdict and all(site.cmap for nerve in nerves for site in nerve.sites):
        messages = list(_changes(verdict, Results("ok", (), nerves).numbers))
    return Results("review" if messages else "ok", tuple(messages), nerves)


def _changes(verdict: Verdict, numbers: dict[str, float | None]) -> Iterator[str]:
    for key, then in verdict.numbers.items():
        now = numbers.get(key)
        unseen = _UNSEEN.get(key.rpartition(" ")[2], 0)
        if now != then and (now is None or then is None or abs(now - then) > unseen):
            then_text, now_text = ("unknown" if value is None else f"{value:.2f}" for value in (then, now))
            yield (
                f"In {key} was {then_text} when it was accepted with nervetrace {verdict.version}, "
                f"and is now {now_text}. Check it, and accept the study again."
            )
