"""Settling the doubts that an edit answers."""

from dataclasses import replace

from nervetrace.study._model import Document
from nervetrace.study.edit.labels import settled, with_nerve, with_site


def settle_nerve(document: Document, nerve: int, topic: str) -> Document:
    old = document.nerves[nerve]
    panel = old.panel and replace(old.panel, doubts=settled(old.panel.doubts, topic))
    return with_nerve(document, nerve, panel=panel, doubts=settled(old.doubts, topic))


def settle_site(document: Document, nerve: int, site: int, topic: str) -> Document:
    trace = document.nerves[nerve].sites[site].trace
    return with_site(
        document, nerve, site, trace=trace and replace(trace, doubts=settled(trace.doubts, topic))
    )
