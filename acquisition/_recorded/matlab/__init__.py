"""MATLAB files: the exports of LabChart, Signal, Spike2, AcqKnowledge and nervetrace, or plain arrays."""

from nervetrace.acquisition._recorded import exported
from nervetrace.acquisition._recorded.matlab import makers, plain
from nervetrace.acquisition._recorded.matlab.variables import load
from nervetrace.acquisition._recorded.model import Contents, File


def read(file: File) -> Contents:
    variables = load(file)
    structs = [value for value in variables.values() if isinstance(value, dict)]
    if {"rate_hz", "sites", "dictionary"} <= variables.keys():
        return exported.from_matlab(variables)
    if {"data", "datastart", "dataend"} <= variables.keys():
        return [makers.labchart(variables)]
    if {"data", "isi", "labels"} <= variables.keys():
        return [makers.acqknowledge(variables)]
    if framed := [each for each in structs if {"values", "interval", "chaninfo"} <= each.keys()]:
        return [makers.signal(each) for each in framed]
    if any({"values", "interval", "title"} <= each.keys() for each in structs):
        return [makers.spike2(structs)]
    return [plain.recorded(variables, file)]
