"""Every public name, argument, flag, key and column of the first release still exists.

tests/data/released-interface.txt is what `interface` gave with that release.
No line may be removed from it.
"""

import csv
import inspect
import json
from operator import attrgetter
from pathlib import Path

import typer
from typer.testing import CliRunner

import nervetrace
from nervetrace import analysis
from nervetrace._cli import cli

DATA = Path(__file__).parent / "data"
PUBLIC_FIELDS = {
    "measure": "latency_ms peak_latency_ms amplitude_mv peak_to_peak_mv negative_area_mv_ms area_mv_ms "
    "negative_duration_ms duration_ms phases markers absent",
    "estimate_block": "percent interval_percent error_percent reconstruction delays_ms weights notes doubts",
    "landweber": "percent error_percent kernel notes distal.reconstruction distal.delays_ms distal.weights "
    "proximal.reconstruction proximal.delays_ms proximal.weights",
    "estimate_velocities": "m_s share warnings failure",
    "find_components": "waves order error_percent failure",
    "simulate_nerve": "cmaps sites distances_mm block_percent",
}


def arguments(name, function):
    yield name
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        where = f"argument {place}" if argument.kind is argument.POSITIONAL_OR_KEYWORD else "keyword"
        if argument.kind is not argument.POSITIONAL_ONLY:
            yield f"{name}, {where}: {argument.name}" + "=" * (argument.default is not argument.empty)


def names():
    for module in (nervetrace, analysis):
        for name in set(module.__all__) - {"InputError", "Study"}:
            yield from arguments(f"{module.__name__}.{name}", getattr(module, name))
    yield f"nervetrace.InputError is a ValueError: {issubclass(nervetrace.InputError, ValueError)}"
    for name, member in inspect.getmembers(nervetrace.Study):
        if not name.startswith("_"):
            yield from arguments(f"Study.{name}", member) if callable(member) else [f"Study.{name}"]


def fields():
    nerve = analysis.simulate_nerve(units=20, rng=0)
    results = {
        "simulate_nerve": nerve,
        **{name: getattr(analysis, name)(nerve.cmaps[0]) for name in ("measure", "find_components")},
        **{name: getattr(analysis, name)(*nerve.cmaps) for name in ("estimate_block", "landweber")},
        "estimate_velocities": analysis.estimate_velocities(*nerve.cmaps, segment_mm=170),
    }
    for function, paths in PUBLIC_FIELDS.items():
        for path in paths.split():
            attrgetter(path)(results[function])
            yield f"{function} gives {path}"
    yield from (f"detect_onsets gives {name}" for name in analysis.detect_onsets(nerve.cmaps[0]))


def flags():
    for name, command in typer.main.get_command(cli).commands.items():
        yield from (
            f"nervetrace {name} {flag}" for it in command.params for flag in it.opts + it.secondary_opts
        )


def keys(part, place="JSON"):
    for key, inner in part.items() if isinstance(part, dict) else ():
        yield f"{place}.{key}"
        yield from keys(inner, f"{place}.{key}")
    for inner in part if isinstance(part, list) else ():
        yield from keys(inner, place)


def outputs(folder):
    def run(*words):
        return CliRunner().invoke(cli, list(map(str, words)), catch_exceptions=False).stdout

    studies = [DATA / "format-1" / f"{name}.nervetrace" for name in ("scan", "signals", "recording")]
    for line in run("analyze", *studies, "--json", "--velocities", "--components", "--onsets").splitlines():
        yield from keys(json.loads(line))
    run("digitize", *studies[:2], "--jobs", "1", "-o", folder)
    run("cohort", studies[1], "--include-doubtful", "-o", folder)
    run("export", studies[1], "--include-doubtful", "--key", folder / "key.json", "-o", folder / "export")
    for table in sorted([*folder.glob("*.csv"), *folder.glob("export/*.csv")]):
        header = next(csv.reader(table.read_text("utf-8-sig").splitlines()))
        yield from (
            f"{table.relative_to(folder).as_posix()}, column {n}: {name}" for n, name in enumerate(header)
        )


def interface(folder):
    return {*names(), *fields(), *flags(), *outputs(folder)}


def test_nothing_of_the_first_release_is_gone(tmp_path):
    released = (DATA / "released-interface.txt").read_text(encoding="utf-8").splitlines()
    now = interface(tmp_path)
    now |= {line.removesuffix("=") for line in now}  # an argument may gain a default
    assert sorted(set(released) - now) == []
