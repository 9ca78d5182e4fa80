"""The pages of a study, decoded when they are needed."""

from dataclasses import replace
from functools import lru_cache

from nervetrace.analysis import InputError
from nervetrace.digitize import Page, decode_page
from nervetrace.study._model import Source, Study


def source_of(study: Study, page: int) -> tuple[Source, int]:
    """The file that holds a page of the study, and the page's number in that file."""
    for source in reversed(study.sources):
        if source.first_page is not None and source.first_page <= page:
            return source, page - source.first_page
    raise InputError("This study has no picture on that page. Open the original scan to correct it.")


def page_of(study: Study, page: int) -> Page:
    return _decoded(*source_of(study, page))


@lru_cache(maxsize=2)
def _decoded(source: Source, number: int) -> Page:
    page = decode_page(source.content, source.name, number, uncropped=source.uncropped)
    return replace(page, number=(source.first_page or 0) + number)
