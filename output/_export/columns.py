"""Every column of the tables, which is also the data dictionary."""

from dataclasses import dataclass

from nervetrace.output._spreadsheet import Table
from nervetrace.output._table import PAIR_QUANTITIES, SITE_QUANTITIES


@dataclass(frozen=True)
class Column:
    name: str
    unit: str
    meaning: str
    identifying: bool = False  # then a de-identified export leaves it out


def _identifying(name: str, meaning: str) -> Column:
    return Column(name, "", meaning, identifying=True)


QUANTITIES = SITE_QUANTITIES | PAIR_QUANTITIES | {"peak_ms": SITE_QUANTITIES["peak_latency_ms"]}


def _measured(name: str) -> Column:
    return Column(name, QUANTITIES[name].unit, QUANTITIES[name].meaning)


_ORIGIN = "read (printed or stated in the file), set (by a person) or assumed (a standard value)"

WHO = (
    Column("record", "", "One test of one study. It joins the tables, and names the signal files."),
    Column("subject", "", "The subject, or a pseudonym. A subject belongs to one centre."),
    Column("centre", "", "The centre, or a pseudonym."),
    Column(
        "diagnosis", "", "As given. De-identified, a common diagnosis keeps its name and others get a code."
    ),
    _identifying("date", "The date of the examination, as year-month-day."),
    Column("visit", "", "1 for the subject's first date among the studies, 2 for the next, and so on."),
    Column("years_since_first_visit", "years", "Time since that first date."),
    Column("nerve", "", "The nerve's English name."),
    Column("side", "", "left or right."),
)
PROVENANCE = (
    Column("temperature_c", "°C", "Limb temperature."),
    Column(
        "kind", "", "scan (from a picture or its table), signal (from samples) or recording (from sweeps)."
    ),
    Column("simulated", "", "TRUE where the signals come from the simulator and not from a person."),
    Column("mv_per_div", "mV", "A scan's gain per division."),
    Column("ms_per_div", "ms", "A scan's sweep per division."),
    Column("scale_origin", "", "read (from the page) or set (by a person, for either scale)."),
    Column("status", "", "ok, or review where the reading is doubtful. It says nothing of the patient."),
    Column("verdict", "", "accepted or rejected, where a person has reviewed the study."),
    Column("log_entries", "", "The length of the study's log: the reading, flags, edits and verdicts."),
    Column("version", "", "The version of nervetrace that computed the numbers."),
    _identifying("reviewer", "Who gave the verdict."),
    _identifying("reviewed_at", "When the verdict was given."),
    _identifying("study", "The study file, from the folder that was named."),
    _identifying("file", "The name of the file that the study was read from."),
    _identifying("sha256", "The SHA-256 digest of that file, or of the sweeps of a live recording."),
    Column("panel", "", "The test's place in its study, from 1."),
    _identifying("messages", "What nervetrace said of the reading."),
    _identifying("notes", "The study's free text."),
)
PAIR = (
    Column("distal_site", "", "The stimulation site nearer the muscle."),
    Column("proximal_site", "", "The stimulation site further from it."),
    Column("distal_site_number", "", "The distal site's site_number in the table of sites."),
    Column(
        "proximal_site_number",
        "",
        "The proximal site's. Where it is more than one above, the pair spans others.",
    ),
    _measured("segment_mm"),
    Column("segment_origin", "", f"Where that length came from: {_ORIGIN}."),
    Column("distal_latency_ms", "ms", "From the stimulus to the distal onset."),
    Column("proximal_latency_ms", "ms", "From the stimulus to the proximal onset."),
    Column("distal_amplitude_mv", "mV", "Baseline to negative (upward) peak, distally."),
    Column("proximal_amplitude_mv", "mV", "Baseline to negative (upward) peak, proximally."),
    _measured("velocity_m_s"),
    _measured("block_deconvolution_percent"),
    _measured("block_low_percent"),
    _measured("block_high_percent"),
    _measured("block_landweber_percent"),
    _measured("block_area_percent"),
    _measured("block_amplitude_percent"),
    _measured("negative_area_drop_percent"),
    _measured("duration_rise_percent"),
    _measured("reconstruction_error_percent"),
    _measured("landweber_error_percent"),
)
SITE = (
    Column("site_number", "", "1 for the most distal site, 2 for the next, and so on."),
    Column("site", "", "The stimulation site. De-identified, its standard English name or else its number."),
    _measured("distance_mm"),
    Column("distance_origin", "", f"Where that distance came from: {_ORIGIN}."),
    _measured("latency_ms"),
    _measured("peak_ms"),
    _measured("trough_ms"),
    _measured("end_ms"),
    _measured("amplitude_mv"),
    _measured("peak_to_peak_mv"),
    _measured("negative_area_mv_ms"),
    _measured("area_mv_ms"),
    _measured("negative_duration_ms"),
    _measured("duration_ms"),
)
SIGNAL = (
    Column("time_ms", "ms", "Time from the stimulus, at 2048 Hz, or for a sensory test at 16384 Hz."),
    Column(
        "SITE_mV",
        "mV",
        "One site's response, less its baseline. A motor one is zero before its onset. Up on paper, which "
        "clinicians call negative, is positive here. EDF and BIDS files hold true polarity, the opposite.",
    ),
)
# These two come last in their tables, so that every column of the first release keeps its place.
EXAMINED = (
    Column("test", "", "motor, sensory or f-wave."),
    Column("muscle", "", "Where it was recorded. De-identified, only a known muscle."),
    Column(
        "age_years",
        "years",
        "De-identified, it is whole, and 90 stands for any age over 89.",
    ),
    Column("sex", "", "female or male."),
    Column("height_cm", "cm", "The subject's height."),
)
SITE_OF_ANY_KIND = (
    _measured("sensory_velocity_m_s"),
    Column(
        "f_latency_ms",
        "ms",
        "The shortest of an F-wave test. latency_ms is each sweep's own.",
    ),
    Column("from_table", "", "TRUE where there is no trace, and the values are as the report prints them."),
    Column("rate_hz", "Hz", "The rate of the site's signal."),
)
TABLES = {
    "pairs": (*WHO, *PAIR, *PROVENANCE, *EXAMINED),
    "sites": (*WHO, *SITE, *PROVENANCE, *EXAMINED, *SITE_OF_ANY_KIND),
}


def names(table: str, *, identified: bool) -> list[str]:
    return [column.name for column in TABLES[table] if identified or not column.identifying]


def dictionary(tables: dict[str, tuple[Column, ...]], *, identified: bool) -> Table:
    yield "table", "column", "unit", "meaning"
    for table, columns in tables.items():
        yield from ((table, c.name, c.unit, c.meaning) for c in columns if identified or not c.identifying)
