"""Reads the sheet into entries."""

import re
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from nervetrace.acquisition import Row, Sheet, check_size, is_missing, read_sheets, split_unit
from nervetrace.analysis import InputError
from nervetrace.archive._metadata.dates import Order, find_order, read_date
from nervetrace.study import edit, typed_number, typed_sex

# What people call each column, in lower case and without spaces or signs. The likelier name comes first.
_HEADINGS = {
    "file": "file filepath path filename scanfile imagefile source scan image picture nomefile datei fichier "
    "archivo",
    "subject": "subject subjectid patientid participantid subjectcode patientcode subjectno patientno "
    "patient participant paziente soggetto paciente id",
    "centre": "centre center centreid centerid hospital clinic institution centro zentrum",
    "diagnosis": "diagnosis dx disease diagnosi diagnose diagnostic diagnóstico condition group",
    "date": "date studydate examdate testdate visitdate scandate dateofstudy dateofexam dateoftest data "
    "datum fecha",
    "age_years": "age ageyears ageatexam ageatstudy età eta alter âge edad idade 年齢",
    "sex": "sex gender sesso geschlecht sexe sexo 性別",
    "height_cm": "height heightcm heightm heightin altezza statura "
    "größe grösse körpergröße taille altura talla estatura 身長",
    "temperature_c": "temperature temperaturec temperaturef temp tempc tempf limbtemperature skintemperature "
    "skintemp temperatura temperatur température",
    "nerve": "nerve nervename nervo nerv nerf nervio",
    "side": "side lato seite côté lado",
}
# The columns that speak of the whole examination, and the detail of a study that each one sets.
DETAILS = {"subject": "code"} | {
    name: name for name in ("centre", "diagnosis", "date", "age_years", "sex", "height_cm", "temperature_c")
}
_UNITS = {"age_years": "years", "height_cm": "cm", "temperature_c": "°C"}
_LENGTHS = {
    "distances": re.compile(
        r"(distal|proximal)\d?(distance)?\d?|(distances?|distanz[ae]?)(distal|proximal)?\d?"
    ),
    "segments": re.compile(r"segments?(lengths?)?\d?"),
}
_BETWEEN = re.compile(r"\s*[,;/|]\s*|\s+(?=\d)")
_MM_PER = {"mm": 1.0, "cm": 10.0, "m": 1000.0}
_LIMB_MM = (60, 1500)  # of a row's longest length: less was meant as cm, more is two numbers run together
_TALLEST_M = 2.5
_UNSAID = ("", "u", "unknown", "o", "other", "x", "d")  # of a sex, for which there are no limits
_TITLE_ROWS = 30
_FAULTS_SHOWN = 10


@dataclass(frozen=True)
class SheetEntry:
    """One row. What it leaves out is empty."""

    place: str  # such as "line 7"
    file: str
    subject: str = ""
    centre: str = ""
    diagnosis: str = ""
    date: str = ""  # ISO 8601
    nerve: str = ""
    side: str = ""
    distances_mm: tuple[float, ...] = ()
    segments_mm: tuple[float, ...] = ()
    age_years: float | None = None
    sex: str = ""
    height_cm: float | None = None
    temperature_c: float | None = None

    def said(self, field: str) -> str | float | None:
        value = getattr(self, field)
        return None if value == "" else value


@dataclass(frozen=True)
class Metadata:
    entries: tuple[SheetEntry, ...]
    warnings: tuple[str, ...]


def read_metadata(path: Path) -> Metadata:
    """Read every sheet of the file that has a column of file names."""
    try:
        check_size(path.stat().st_size, path.name)
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Could not open {path}: {error.strerror}. Check the path.") from error
    sheets = read_sheets(content, path.name)
    entries: list[SheetEntry] = []
    warnings = [sheet.warning for sheet in sheets if sheet.warning]
    for sheet in sheets:
        headers = [row for row in islice(sheet.rows(), _TITLE_ROWS) if "file" in _columns(row)]
        if header := max(headers, key=lambda row: len(_columns(row)), default=None):
            tab = f" of {sheet.worksheet.title}" if len(sheets) > 1 else ""
            entries += _entries(sheet, header, tab, warnings)
            warnings += _remarks(header, sheet.name)
    if not entries:
        raise InputError(
            f"{path.name} has no rows under a column named 'file'. Give it a header such as "
            "file,subject,centre,diagnosis,date,nerve,distances_mm."
        )
    return Metadata(tuple(entries), tuple(dict.fromkeys(warnings)))


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", re.sub(r"[(\[].*", "", split_unit(heading)[0]).casefold())


def _columns(header: Row) -> dict[str, list[int]]:
    """The columns that hold each field. Lengths may take one column a site."""
    keys = [_key(cell) for cell in header.cells]
    columns = {}
    for field, names in _HEADINGS.items():
        if name := next((name for name in names.split() if name in keys), None):
            columns[field] = [index for index, key in enumerate(keys) if key == name]
    for field, pattern in _LENGTHS.items():
        if found := [index for index, key in enumerate(keys) if pattern.fullmatch(key)]:
            columns[field] = sorted(
                found, key=lambda i: ("distal" not in keys[i], re.sub(r"\D", "", keys[i]))
            )
    return columns


def _remarks(header: Row, name: str) -> list[str]:
    columns = _columns(header)
    used = {index for indices in columns.values() for index in indices}
    unused = [f"'{cell}'" for index, cell in enumerate(header.cells) if cell and index not in used]
    remarks = [f"These columns of {name} are not used: {', '.join(unused)}."] if unused else []
    for heading in (header.cells[index] for field in _LENGTHS for index in columns.get(field, ())):
        if not split_unit(heading)[1]:
            remarks.append(f"Column '{heading}' of {name} names no unit, so plain numbers are taken as mm.")
    return remarks


def _entries(sheet: Sheet, header: Row, tab: str, warnings: list[str]) -> list[SheetEntry]:
    columns = _columns(header)
    for field in _HEADINGS:
        if len(columns.get(field, ())) > 1 and field in _UNITS:  # as for each limb, so none is the study's
            warnings.append(
                f"{sheet.name} has several columns for the {field.partition('_')[0]}, so none is used."
            )
            del columns[field]
        elif len(columns.get(field, ())) > 1:
            raise InputError(
                f"{sheet.name} has two columns for the {field.partition('_')[0]}. Rename or remove one."
            )
    rows = [row for row in sheet.rows() if row.line > header.line and row.cells != header.cells]
    order = None
    for index in columns.get("date", ()):
        try:
            order = find_order(header.cells[index], (_cell(row, index) for row in rows))
        except InputError as error:
            raise InputError(f"{sheet.name}: {error}") from None
    entries, faults = [], []
    unused: list[str] = []
    for row in rows:
        place = f"line {row.line}{tab}"
        try:
            if len(row.cells) > len(header.cells) and sheet.worksheet is None:
                raise InputError(
                    f"It has more cells than the header. Put a cell that holds '{sheet.separator}' in "
                    "quotation marks, and name every column."
                )
            entries.append(_entry(row, header, columns, order, place, unused))
        except InputError as error:
            faults.append(f"{sheet.name}, {place}: {error}")
    if faults:
        more = [f"... and {len(faults) - _FAULTS_SHOWN} more rows."] * (len(faults) > _FAULTS_SHOWN)
        raise InputError("\n".join(faults[:_FAULTS_SHOWN] + more))
    warnings += [f"A cell of {sheet.name} is not used, in {fault}" for fault in unused[:_FAULTS_SHOWN]]
    warnings += [f"... and {len(unused) - _FAULTS_SHOWN} more cells."] * (len(unused) > _FAULTS_SHOWN)
    return entries


def _cell(row: Row, index: int) -> str:
    cell = row.cells[index] if index < len(row.cells) else ""
    if is_missing(cell) and cell.casefold() != "none":  # which may be a diagnosis
        return ""
    return re.sub(r"^'(?=[-=+@])", "", cell)  # the mark that keeps such text from being a formula


def _entry(
    row: Row, header: Row, columns: dict[str, list[int]], order: Order | None, place: str, unused: list[str]
) -> SheetEntry:
    texts = {field: _cell(row, columns[field][0]) for field in _HEADINGS if field in columns}
    for text in (text for field, text in texts.items() if field not in ("sex", *_UNITS)):
        if re.fullmatch(r"#[A-Z/0]+[!?]", text):
            raise InputError(f"It holds the spreadsheet error {text}. Correct or empty the cell.")
    if texts.get("date"):
        texts["date"] = read_date(texts["date"], order)
    details = {}
    for field in (field for field in ("sex", *_UNITS) if field in columns):
        try:
            details[field] = _detail(field, texts.pop(field), header.cells[columns[field][0]])
        except InputError as error:  # a study can do without it, so one such cell does not stop a run
            unused += [f"{place}: {error}"] * bool(texts["file"])
    distances, segments = (
        _lengths_mm([(header.cells[index], _cell(row, index)) for index in columns.get(field, ())])
        for field in _LENGTHS
    )
    if distances and segments:
        raise InputError("It gives both distances and segments. Keep one of them.")
    if list(distances) != sorted(set(distances)):
        raise InputError(
            "Its distances do not rise. Give them from the recording electrode, distal first, or name the "
            "column 'segments_mm' if they are lengths between sites."
        )
    return SheetEntry(place, **texts, **details, distances_mm=distances, segments_mm=segments)  # type: ignore[arg-type]


def _detail(field: str, cell: str, heading: str) -> str | float | None:
    if field == "sex":
        return "" if cell.casefold() in _UNSAID else typed_sex(cell)
    value = _number(cell, _UNITS[field], heading)
    edit.check_details(**{field: value})
    return value


def _number(cell: str, unit: str, heading: str) -> float | None:
    """In the unit of the model, where the heading or the number itself shows another."""
    value = float(cell) if re.fullmatch(r"\d(\.\d+)?[eE][-+]?\d+", cell) else typed_number(cell, unit)
    if value and unit == "cm" and value < _TALLEST_M:
        return round(100 * value, 1)
    if value and unit == "°C" and re.search(r"(\b|_|°)F\W*$|fahrenheit", heading, re.IGNORECASE):
        return round((value - 32) / 1.8, 1)
    if value and unit == "cm" and re.search(r"(\b|_)(in|inch|inches)\W*$", heading, re.IGNORECASE):
        return round(2.54 * value, 1)
    return value


def _lengths_mm(cells: list[tuple[str, str]]) -> tuple[float, ...]:
    lengths = []
    for heading, cell in cells:
        unit = split_unit(heading)[1]
        if unit and unit not in _MM_PER:
            raise InputError(f"Column '{heading}' is not a length. Rename it, or give it in mm or cm.")
        lengths += _split_lengths(cell, unit or "mm", one_a_cell=len(cells) > 1) if cell else []
    if lengths and not _LIMB_MM[0] <= max(lengths) <= _LIMB_MM[1]:
        raise InputError(
            f"'{' '.join(cell for _, cell in cells).strip()}' gives {max(lengths):g} mm, which fits no limb. "
            "Name the unit, as in 'distances_cm', and part the numbers with spaces, as in '80 250'."
        )
    return tuple(lengths)


def _split_lengths(cell: str, unit: str, *, one_a_cell: bool) -> list[float]:
    text = cell.casefold().strip("[]()")
    if one_a_cell or re.search(r"[;/|\s]\s*\d", text) or unit == "m":  # then a comma is not what parts them
        text = re.sub(r"(?<=\d),(?=\d{1,2}(?![\d.]|,\d))", ".", text)
    parts = [re.fullmatch(r"(\d+(?:\.\d+)?) ?(mm|cm|m)?", part) for part in _BETWEEN.split(text)]
    numbers = [(float(part[1]), part[2]) for part in parts if part and float(part[1]) > 0]
    if len(numbers) < len(parts):
        raise InputError(f"'{cell}' is not a list of lengths. Write it as '80 250'.")
    return [round(number * _MM_PER[own or numbers[-1][1] or unit], 6) for number, own in numbers]
