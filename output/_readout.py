"""What the terminal and the widget both say of an examination, and how they read a number."""

from nervetrace.acquisition import Recording, Sweep
from nervetrace.analysis import InputError, simulate_nerve
from nervetrace.output._text import block_with_interval, shown
from nervetrace.output._wording import size_unit
from nervetrace.study import Site, Study, Test, TestResult, assess

_UNSURE = {
    "faint": "may still grow",
    "growing": "was still growing",
    "level": "may still grow",
    "untested": "is untested for growth",
}


def number_in(text: str) -> float:
    """A typed number, with either decimal mark."""
    try:
        return float(text.strip().replace(",", ".").removesuffix("mA"))
    except ValueError:
        raise InputError(f"{text!r} is no number. Type one such as 12.5, with no unit.") from None


def marks_of(sweep: Sweep, recording: Recording) -> list[str]:
    marks = [] if sweep.accepted else ["rejected"]
    marks += ["averaged"] * (sweep in recording.counted)
    marks += ["clipped"] * sweep.clipped
    return marks + [f"{sweep.lost} lost"] * (sweep.lost > 0)


def sizes_of(recording: Recording) -> dict[Sweep, str]:
    """Each accepted sweep's size, or with no calibration its share of the largest."""
    sizes = recording.recruitment.sizes
    unit, factor, digits = ("µV", 1000, 1) if recording.sensory else ("mV p-p", 1, 2)
    return {
        sweep: f"{size * factor:.{digits}f} {unit}"
        if recording.calibrated
        else f"{size / (sizes.max() or 1):.0%}"
        for sweep, size in zip(recording.accepted, sizes, strict=True)
    }


def warm_up() -> None:
    """Load the analysis now, so that the first block does not keep a patient waiting."""
    sites = tuple(Site(signal=cmap) for cmap in simulate_nerve(units=10, rng=0).cmaps)
    assess(Study(tests=(Test(sites),)))


def site_line(result: TestResult | None, name: str) -> str:
    """The site where the stimulator is, with the measurements of its average."""
    site = next((each for each in result.sites if each.name == name), None) if result else None
    if not (result and site and site.latency_ms is not None):
        return name
    parts = [f"latency {shown(site.latency_ms)} ms"]
    if site.amplitude_mv is not None:
        unit, factor = size_unit(result)
        size = site.amplitude_mv * factor
        parts.append(f"amplitude {shown(size, 1 if size >= 1 else 2)} {unit}")
    return f"{name}: {', '.join(parts)}{' (simulated)' * result.simulated}"


def block_lines(result: TestResult) -> list[str]:
    """The block from the distal site to each other one, with a warning where it may be only apparent.

    Every site begins with a stimulus too weak for a response, and that is no block.
    """
    lines, states = [], [site.recording and site.recording.recruitment.state for site in result.test.sites]
    for pair in result.pairs[: len(result.sites) - 1]:
        if pair.block.percent is None or "absent" in (states[pair.distal], states[pair.proximal]):
            continue
        line = f"{result.pair_name(pair)}: block {block_with_interval(pair)}"
        if pair.measured_mm and pair.velocity_m_s:
            line += f", {shown(pair.velocity_m_s, 0)} m/s"
        for index in (pair.proximal, pair.distal):
            if why := _UNSURE.get(states[index] or ""):
                line += f". UNSURE: the response at {result.sites[index].name} {why}"
                break
        lines.append(line)
    return lines
