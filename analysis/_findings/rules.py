"""Reference limits and clinical rules, as read from TOML."""

import operator
import os
import re
import tomllib
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

from nervetrace.analysis._errors import InputError

FILE_VARIABLE = "NERVETRACE_RULES"
RuleKind = Literal["limit", "block", "dispersion", "slowing", "deconvolution", "sides", "mimic"]

# What a condition may test, with its name and unit in words. The first seven need no segment.
QUANTITIES = {
    "distal_amplitude": ("distal amplitude", " mV"),
    "amplitude_of_limit": ("distal amplitude", "% of the lower limit"),
    "latency_above_limit": ("distal latency", "% above the upper limit"),
    "f_latency_above_limit": ("F latency", "% above the upper limit"),
    "amplitude_of_other_side": ("distal amplitude", "% of the other side"),
    "starts_downward": ("downward first phases", ""),
    "temperature": ("limb temperature", " °C"),
    "amplitude_drop": ("amplitude drop", "%"),
    "area_drop": ("area drop", "%"),
    "duration_rise": ("duration rise", "%"),
    "velocity_below_limit": ("velocity", "% below the lower limit"),
    "length": ("segment", " mm"),
    "least_block": ("lower end of the interval", "%"),
}
SITE_QUANTITIES = tuple(QUANTITIES)[:7]
_RELATIONS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}


@dataclass(frozen=True)
class Condition:
    quantity: str
    relation: str
    threshold: float

    def holds(self, value: float) -> bool:
        return _RELATIONS[self.relation](value, self.threshold)

    def __str__(self) -> str:
        name, unit = QUANTITIES[self.quantity]
        return f"{name} {self.relation.replace('>=', '≥').replace('<=', '≤')} {self.threshold:g}{unit}"


@dataclass(frozen=True)
class Rule:
    name: str
    kind: RuleKind
    says: str
    when: tuple[Condition, ...]
    nerves: tuple[str, ...] = ()
    except_nerves: tuple[str, ...] = ()
    except_entrapments: bool = False
    first_segment: bool = False
    to_sites: tuple[str, ...] = ()  # the proximal sites that it holds for, if not for all
    except_to_sites: tuple[str, ...] = ()
    test: Literal["motor", "sensory", "f-wave"] = "motor"
    guideline: str = ""  # with its criterion, for the conclusion of the whole examination
    criterion: str = ""
    nerves_needed: int = 1
    yields_to: str = ""  # the name of a higher tier: where that says the same, this one is not cited


@dataclass(frozen=True)
class Entrapment:
    """A segment crosses it when it runs from a site below to a site above."""

    name: str
    below: tuple[str, ...]
    above: tuple[str, ...]
    velocity_m_s: float | None = None
    velocity_above_m_s: float | None = None


@dataclass(frozen=True)
class AgeLimit:
    from_years: float
    amplitude_mv: float


@dataclass(frozen=True)
class Limits:
    site: str | None = None  # where latency and amplitude are taken
    distance_mm: float | None = None  # and how far that is from the recording electrode
    latency_ms: float | None = None
    amplitude_mv: float | None = None
    velocity_m_s: float | None = None
    entrapment: Entrapment | None = None
    muscle: str | None = None
    by_age: tuple[AgeLimit, ...] = ()
    f_latency_ms: float | None = None
    block_counts_once: str | None = None  # what must be so, for block next to the distal site

    def amplitude_at(self, age_years: float | None) -> float | None:
        reached = [it for it in self.by_age if age_years is not None and it.from_years <= age_years]
        return max(reached, key=lambda it: it.from_years).amplitude_mv if reached else self.amplitude_mv


@dataclass(frozen=True)
class Grading:
    """The thresholds between the grades of a carpal tunnel."""

    sensory_velocity_m_s: float
    long_latency_ms: float
    very_long_latency_ms: float
    motor_amplitude_mv: float


@dataclass(frozen=True)
class Rules:
    limits: dict[str, Limits] = field(default_factory=dict)
    rules: tuple[Rule, ...] = ()
    sensory_limits: dict[str, Limits] = field(default_factory=dict)  # their latency is that of the peak
    carpal_tunnel: Grading | None = None


def current_rules() -> Rules:
    """The rules in the file that NERVETRACE_RULES names, or else the built-in ones."""
    path = Path(os.environ.get(FILE_VARIABLE) or Path(__file__).with_name("rules.toml"))
    try:
        return read_rules(path.read_text(encoding="utf-8-sig"))
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"{FILE_VARIABLE} names {path}, which cannot be read as UTF-8 text: {error}"
        ) from None


@lru_cache(maxsize=4)
def read_rules(text: str) -> Rules:
    """Rules from TOML. A misspelt key is an error, since ignoring it would change a finding unseen."""
    import cattrs

    converter = cattrs.Converter(forbid_extra_keys=True)
    converter.register_structure_hook(Condition, lambda text, _: _condition(text))
    converter.register_structure_hook(float, lambda value, _: _positive(value))
    converter.register_structure_hook(bool, lambda value, _: _of_type(value, bool, "true or false"))
    converter.register_structure_hook_func(
        lambda kind: kind == tuple[str, ...],
        lambda names, _: tuple(str(name).casefold() for name in _of_type(names, list, "a list in brackets")),
    )
    try:
        rules = converter.structure(tomllib.loads(text), Rules)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"The rules are not valid TOML: {error}.") from None
    except cattrs.BaseValidationError as error:
        faults = "; ".join(cattrs.transform_error(error, "file", _fault))
        raise InputError(f"The rules cannot be used: {faults}. rules.toml begins with the format.") from None
    for rule in rules.rules:
        if not rule.when:
            raise InputError(f"The rule {rule.name!r} has no condition. Give it one under `when`.")
    motor, sensory = (
        {nerve.casefold(): limits for nerve, limits in each.items()}
        for each in (rules.limits, rules.sensory_limits)
    )
    return replace(rules, limits=motor, sensory_limits=sensory)


def _fault(error: BaseException, expected: type | None) -> str:
    from cattrs.v import format_exception

    return str(error) if isinstance(error, InputError) else format_exception(error, expected)


def _condition(text: object) -> Condition:
    parts = re.fullmatch(r"\s*(\w+)\s*([<>]=?)\s*(-?\d+(?:\.\d+)?)\s*", str(text))
    if not parts:
        raise InputError(f"{text!r} is not a condition such as 'amplitude_drop >= 30'")
    if parts[1] not in QUANTITIES:
        nearest = get_close_matches(parts[1], QUANTITIES, 1, 0)[0]
        raise InputError(f"{parts[1]!r} is not a quantity (the nearest is {nearest!r})")
    return Condition(parts[1], parts[2], float(parts[3]))


def _positive(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < float("inf"):
        raise InputError(f"{value!r} is not a number above zero")
    return float(value)


def _of_type(value: Any, kind: type, described: str) -> Any:
    if not isinstance(value, kind):
        raise InputError(f"{value!r} is not {described}")
    return value
