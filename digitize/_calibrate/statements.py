"""What a page says of a panel's scales, with every way in which it can be understood."""

from dataclasses import dataclass, replace

from nervetrace.digitize._calibrate.axes import Axis
from nervetrace.digitize._calibrate.bars import Arm
from nervetrace.digitize._calibrate.scale_labels import Label, is_round, nearest_round
from nervetrace.digitize._mapping import Box
from nervetrace.digitize._text.layout import Rect
from nervetrace.digitize._text.quantities import Unit
from nervetrace.digitize._text.surroundings import Surroundings

_PARTNER_LINES = 3  # the two labels of a scale stand within this many lines of each other
_EDGE_LINES = 1.5  # and a single one this close to the frame
_WHOLE_DIV = 0.15  # a length this close to a whole count of divisions is that count
_LONG_BAR_DIV = 1.5  # a bar that stands for one division is often drawn carelessly, but never this long
_EVEN = 0.06  # share by which a long bar may miss giving a usual scale
# For a bare time of up to so many ms, the costs of taking it for one division and for the whole sweep
_BARE_TIMES = ((9, 0, None), (10, 0, 1.5), (20, 1.5, 0), (float("inf"), 6, 0))


@dataclass(frozen=True)
class Option:
    per_div: float
    cost: float  # how unlikely it is before the traces and the table are consulted, as a logarithm of odds
    box_px: Box | None
    quoted: str
    doubt: str = ""  # which stands unless the table bears it out


@dataclass(frozen=True)
class Statement:
    rect: Rect
    options: tuple[Option, ...]
    is_bar: bool = False

    @property
    def value(self) -> float:
        return min(self.options, key=lambda option: option.cost).per_div

    def doubted(self, doubt: str) -> "Statement":
        return replace(self, options=tuple(replace(it, doubt=it.doubt or doubt) for it in self.options))


def from_axis(near: Surroundings, axis: Axis) -> Statement:
    option = Option(axis.scale.per_div, 0, axis.scale.box_px, "the axis", axis.doubt or "")
    return Statement(near.text.rect(axis.scale.box_px) if axis.scale.box_px else near.frame, (option,))


def from_arm(near: Surroundings, arm: Arm, length_div: float, is_division: bool) -> Statement:
    """`is_division` says that the bar is what marks the divisions."""
    value = arm.label.quantity.value
    doubt = f"The scale bar spans {length_div:.1f} divisions."
    if is_division:
        readings = [(value / (1 if abs(length_div - 1) < 0.04 else length_div), 0.0, "")]
    elif length_div < _LONG_BAR_DIV or arm.label.quantity.role == "division":
        readings = [(value, 0, "")]
    elif (even := nearest_round(value / length_div)) and abs(even * length_div / value - 1) < _EVEN:
        is_whole = abs(length_div - round(length_div)) < _WHOLE_DIV
        readings = [(even, 0 if is_whole else 1, ""), (value, 3 if is_whole else 0, doubt)]
    else:
        readings = [(value, 0, doubt), (value / length_div, 2.5, doubt)]
    return replace(_statement(near, arm.label, readings), rect=arm.rect, is_bar=True)


def from_labels(near: Surroundings, labels: list[Label], unit: Unit, *, bare: bool) -> list[Statement]:
    """Labels that say that they are scales. With `bare`, also those that only stand where scales do."""
    ours = [label for label in labels if label.quantity.unit == unit]
    usable = [it for it in ours if is_round(it.quantity) and it.quantity.role not in ("measurement", "delay")]
    stated = [label for label in usable if label.quantity.role != "bare"]
    annotated = {it.quantity.decimals for it in ours if not is_round(it.quantity)} - {0}
    others = [it for it in usable if bare and it not in stated]
    others = [it for it in others if it.quantity.decimals not in annotated or _has_partner(it, labels)]
    placed = [label for label in others if _is_placed_as_scale(near, label, labels)]
    if stated:  # a bare gain beside a stated one may still be one trace's own
        placed = [label for label in placed if unit == "mV" and not label.quantity.decimals]
    found = [_statement(near, label, _readings(near, label)) for label in stated + placed]
    doubt = "That may be a measurement and not the scale."
    return found or [_statement(near, label, _readings(near, label)).doubted(doubt) for label in others]


def from_table(value: float, unit: Unit, columns: float) -> tuple[Option, ...]:
    readings = _bare_time(value, columns) if unit == "ms" else [(value, 0, "")]
    return tuple(Option(float(f"{it:.6g}"), cost, None, "the table", doubt) for it, cost, doubt in readings)


def _readings(near: Surroundings, label: Label) -> list[tuple[float, float, str]]:
    """Some makers print the whole sweep's length, bare, where others print one division's."""
    quantity, mapping = label.quantity, near.panel.mapping
    count = mapping.columns if quantity.unit == "ms" else mapping.rows
    if quantity.role == "whole-sweep":
        return [(quantity.value / count, 0, _as_whole(count, quantity.unit))]
    if quantity.unit == "mV" or quantity.role == "division":
        return [(quantity.value, 0, "")]
    return _bare_time(quantity.value, count)


def _bare_time(ms: float, columns: float) -> list[tuple[float, float, str]]:
    _, one, whole = next(costs for costs in _BARE_TIMES if ms <= costs[0])
    return [(ms, one, ""), *([] if whole is None else [(ms / columns, whole, _as_whole(columns, "ms"))])]


def _as_whole(count: float, unit: Unit) -> str:
    is_odd = unit == "mV" or abs(count - round(count)) > _WHOLE_DIV
    return f"That was taken for all {count:.3g} divisions." if is_odd else ""


def _statement(near: Surroundings, label: Label, readings: list[tuple[float, float, str]]) -> Statement:
    box, quoted = near.text.box(label.rect), f'"{label.quantity.text.string.strip()}"'
    if label.quantity.after_point:  # the point may be a dot of the grid
        readings = readings + [(value / 10, cost + 0.5, doubt) for value, cost, doubt in readings]
    elif label.quantity.text.string.startswith("0.") and not label.quantity.text.exact:  # or a speck
        readings = readings + [(value * 10, cost + 3, doubt) for value, cost, doubt in readings]
    elif (label.quantity.value, label.quantity.role) == (15, "division") and not label.quantity.text.exact:
        readings = [(5, 0, ""), (15, 1, "")]  # the 1 may be a line of the grid
    options = tuple(
        Option(float(f"{value:.6g}"), cost, box, quoted, doubt) for value, cost, doubt in readings
    )
    statement = Statement(label.rect, options)
    return statement if label.sure else statement.doubted("The label is hard to read.")


def _has_partner(label: Label, labels: list[Label]) -> bool:
    others = [it for it in labels if it.quantity.unit != label.quantity.unit and is_round(it.quantity)]
    return any(other.rect.gap(label.rect) < _PARTNER_LINES * label.rect.height for other in others)


def _is_placed_as_scale(near: Surroundings, label: Label, labels: list[Label]) -> bool:
    """Annotations lie on the wave. A scale lies by the frame, or beside the other scale."""
    inset = _EDGE_LINES * label.rect.height
    middle = near.frame.grown(-inset, -inset - label.rect.width / 2)
    return not middle.holds(label.rect) or _has_partner(label, labels)
