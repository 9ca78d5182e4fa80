"""The sources of a live signal, named as ``KIND:ADDRESS,option=value``."""

import inspect
import re
from importlib import import_module
from importlib.metadata import entry_points
from typing import Any, NamedTuple

from nervetrace.acquisition._device import Source
from nervetrace.analysis import InputError

ENTRY_POINTS = "nervetrace.sources"
_BUILT_IN = {
    "lsl": "lsl:LslStream",
    "spikerbox": "spikerbox:SpikerBox",
    "serial": "serial_port:SerialLines",
    "sound": "sound:SoundCard",
    "file": "replay:Replay",
    "simulated": "simulated:SimulatedPatient",
}
_OPTION = re.compile(r"(.*),\s*([a-z_]+)\s*=([^,]*)", re.DOTALL)


class Offer(NamedTuple):
    source: str | None  # None where a kind could not be searched, and the description says why
    description: str


def find_sources(*, network: bool) -> list[Offer]:
    """Every source that can be seen now. A search of the `network` takes a second, and must be asked for."""
    offers = []
    for kind in _kinds():
        if not network and (kind == "lsl" or kind not in _BUILT_IN):  # another package's may search it too
            continue
        try:
            found: list[tuple[str, str]] = getattr(_load(kind), "discover", list)()
            offers += [Offer(f"{kind}:{address}".removesuffix(":"), text) for address, text in found]
        except Exception as error:  # one missing driver or broken package must not hide the others
            offers.append(Offer(None, f"{kind}: {error}"))
    return offers


def open_source(name: str, **defaults: Any) -> Source:
    """Open a source. Each of the `defaults` is passed only to a kind that has such an option."""
    given: dict[str, str] = {}
    while option := _OPTION.fullmatch(name):
        name, given[option[2]] = option[1], option[3].strip()
    kind, _, address = name.strip().partition(":")
    if kind not in _kinds():
        raise InputError(
            f"There is no source {name!r}. Begin it with one of {', '.join(_kinds())}, as in file:wrist.edf. "
            "'nervetrace devices' lists what is connected."
        )
    try:
        opener = _load(kind)
        known = dict(list(inspect.signature(opener).parameters.items())[1:])
        options = {key: value for key, value in defaults.items() if key in known and value is not None}
        return opener(
            address, **options | {key: _typed(kind, key, text, known) for key, text in given.items()}
        )
    except InputError:
        raise
    except Exception as error:  # drivers and other packages fail in their own ways
        raise InputError(
            f"Could not open {name}: {error}. Check that it is plugged in, and that no other program uses it."
        ) from error


def _typed(kind: str, key: str, text: str, known: dict[str, inspect.Parameter]) -> str | float:
    if key not in known:
        raise InputError(f"The source {kind} has no option {key!r}. It takes: {', '.join(known) or 'none'}.")
    if isinstance(known[key].default, str):
        return text
    try:
        if float(text) >= 0:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"The option {key} is {text!r}. Give a number that is not negative.")


def _kinds() -> list[str]:
    return list(dict.fromkeys([*_BUILT_IN, *sorted(entry_points(group=ENTRY_POINTS).names)]))


def _load(kind: str) -> Any:
    if kind not in _BUILT_IN:
        return entry_points(group=ENTRY_POINTS)[kind].load()
    module, name = _BUILT_IN[kind].split(":")
    return getattr(import_module(f"{__name__}.{module}"), name)
