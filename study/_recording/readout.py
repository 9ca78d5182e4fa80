"""What the terminal and the widget both say of an examination as it goes."""

from nervetrace.acquisition._recording import Recording, Sweep
from nervetrace.study._results import NerveResult
from nervetrace.study._table import block_with_interval, shown

_UNSURE = {
    "absent": "may need a stronger stimulus",
    "faint": "may still grow",
    "growing": "was still growing",
    "level": "may still grow",
    "untested": "is untested for growth",
}


def marks_of(sweep: Sweep, recording: Recording) -> list[str]:
    marks = [] if sweep.accepted else ["rejected"]
    marks += ["averaged"] * (sweep in recording.counted)
    marks += ["clipped"] * sweep.clipped
    return marks + [f"{sweep.lost} lost"] * (sweep.lost > 0)


def sizes_of(recording: Recording) -> dict[Sweep, str]:
    """Each accepted sweep's peak-to-peak size: in mV, or with no calibration as a share of the largest."""
    sizes = recording.recruitment.sizes
    return {
        sweep: f"{size:.2f} mV" if recording.calibrated else f"{size / (sizes.max() or 1):.0%}"
        for sweep, size in zip(recording.accepted, sizes, strict=True)
    }


def block_lines(result: NerveResult) -> list[str]:
    """The block from the distal site to each other one, with a warning where it may be only apparent."""
    lines = []
    for pair in result.pairs[: len(result.sites) - 1]:
        if pair.block.percent is None:
            continue
        line = f"{result.pair_name(pair)}: block {block_with_interval(pair)}"
        if pair.measured_mm and pair.velocity_m_s:
            line += f", {shown(pair.velocity_m_s, 0)} m/s"
        for index in (pair.proximal, pair.distal):
            recording = result.nerve.sites[index].recording
            if recording and (why := _UNSURE.get(recording.recruitment.state)):
                line += f". UNSURE: the response at {result.sites[index].name} {why}"
                break
        lines.append(line)
    return lines
