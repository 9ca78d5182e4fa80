"""Takes out of records whatever could name a person.

Text is never searched for names, which would miss some. It is dropped, replaced by a pseudonym, or replaced
by a word from a fixed list.
"""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

from nervetrace.analysis import names, nerve_named, side_named, site_named
from nervetrace.archive._dataset.key import Key
from nervetrace.output import EXAMINED, PROVENANCE, WHO, Record, Response, subject_of

_OLDEST = 90  # so few are older that an age could name one
_COMMON_DIAGNOSES = (
    "CIDP, typical CIDP, MMN, MMNCB, MADSAM, DADS, GBS, AIDP, AMAN, AMSAN, ALS, MND, SMA, CMT, CMT1, CMT1A, "
    "CMT1B, CMT2, CMTX, HNPP, POEMS, MGUS, anti-MAG, CTS, UNE, carpal tunnel syndrome, diabetic neuropathy, "
    "polyneuropathy, neuropathy, radiculopathy, multifocal motor neuropathy, Guillain-Barré syndrome, "
    "chronic inflammatory demyelinating polyneuropathy, healthy, control, healthy control, normal, none, "
    "other, unknown"
)


def deidentify(records: Sequence[Record], key: Key) -> list[Record]:
    """The records come back in the order of their pseudonyms, as that of file names would hint at names."""
    hidden = [_deidentify(record, key) for record in records]
    return sorted(hidden, key=lambda r: (r.about["subject"], r.about["visit"] or 0, r.about["record"]))


def _deidentify(record: Record, key: Key) -> Record:
    known = record.about
    about = {
        column.name: known[column.name] for column in (*WHO, *PROVENANCE, *EXAMINED) if not column.identifying
    }
    centre, diagnosis = str(known["centre"] or ""), str(known["diagnosis"] or "")
    common = {_letters(name): name for name in _COMMON_DIAGNOSES.split(", ")}
    about |= {
        "record": key.pseudonym("records", f"panel {known['panel']} of {known['sha256']}"),
        "subject": key.pseudonym("subjects", " / ".join(filter(None, subject_of(known)))),
        "centre": centre and key.pseudonym("centres", centre),
        "diagnosis": diagnosis and (common.get(_letters(diagnosis)) or key.pseudonym("diagnoses", diagnosis)),
        "nerve": nerve_named(str(known["nerve"] or "")),
        "side": side_named(str(known["side"] or "")),
        "muscle": next(iter(names(str(known["muscle"] or ""), "muscles")), None),
        "age_years": None if known["age_years"] is None else min(int(known["age_years"]), _OLDEST),
    }
    responses = tuple(map(_with_standard_site, record.responses))
    return replace(record, about=about, responses=responses)


def _with_standard_site(response: Response) -> Response:
    site = site_named(str(response.row["site"])) or f"site {response.row['site_number']}"
    return replace(response, row=response.row | {"site": site})


def _letters(text: str) -> str:
    return re.sub(r"\W", "", unicodedata.normalize("NFKD", text).casefold())
