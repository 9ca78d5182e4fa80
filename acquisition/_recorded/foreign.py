"""Formats of the field that are not read, and the way from each to one that is."""

import re
from pathlib import PurePath

_ANY = "Export the traces from its program as text, EDF or a MATLAB file."
_PRINT = "Print the report to a PDF, or export the traces as text or EDF, and open that."
_FORMATS = [  # suffixes, the pattern of its start, what it is, and the remedy
    (
        ".smr .smrx .son",
        rb"..\(C\) CED 87|S64",
        "a Spike2 file",
        "In Spike2, export it as MATLAB data or EDF.",
    ),
    (".cfs", rb"CEDFILE", "a CED Signal file", "In Signal, export it as MATLAB data."),
    (".ibw .pxp", None, "an Igor Pro file", "In Igor, save the waves as delimited text, with their times."),
    (
        ".adicht .adidat",
        None,
        "a LabChart file",
        "In LabChart, export it as text with a header, or as MATLAB.",
    ),
    (".abf", rb"ABF[ 2]", "an Axon file", "In Clampfit, save it as text, and name that file .txt."),
    (".xdf", rb"XDF:", "a Lab Streaming Layer recording", "Convert it to EDF, as EEGLAB or MNE-Python can."),
    (".vhdr .vmrk", rb"Brain ?Vision Data", "a BrainVision file", "Convert it to EDF, as MNE-Python can."),
    (".tdms", rb"TDSm", "a LabVIEW file", _ANY),
    (".c3d", None, "a C3D file", _ANY),
    (".hpf", None, "a Delsys file", _ANY),
    (".otb .otb+ .otb4", None, "an OT Bioelettronica file", _ANY),
    (".qzd .mem", None, "a Qtrac file", _ANY),
    (".h5 .hdf5 .nwb", rb"\x89HDF", "an HDF5 file", _ANY),
    (".mwf", rb"@ MFR ", "an MFER file", _PRINT),
    (
        ".sd",
        None,
        "probably a Cadwell study file",
        "In Sierra, export the traces as CSV or print the report to PDF.",
    ),
]


def advice(content: bytes, name: str) -> str | None:
    """What to say after the file's name, if it is of such a format."""
    suffix = PurePath(name).suffix.lower()
    for suffixes, start, what, remedy in _FORMATS:
        if suffix in suffixes.split() or (start and re.match(start, content, re.DOTALL)):
            return f"is {what}, which nervetrace cannot read. {remedy}"
    return None
