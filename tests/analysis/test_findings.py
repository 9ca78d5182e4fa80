from itertools import pairwise

import pytest

from nervetrace.analysis._block import Block
from nervetrace.analysis._cmap import Markers
from nervetrace.analysis._errors import InputError
from nervetrace.analysis._findings import Span, Stimulation, find, read_rules
from nervetrace.analysis._measure import Measurements
from nervetrace.analysis._origin import Origin, Sourced

RULE = '[[rules]]\nname = "Ours"\nkind = "block"\nsays = "drops"\nwhen = ["amplitude_drop >= 5"]\n'


def site(name, latency=3.0, amplitude=10.0, area=30.0, duration=5.0, **more):
    found = Measurements(
        markers=Markers(onset_ms=latency),
        amplitude_mv=amplitude,
        negative_area_mv_ms=area,
        negative_duration_ms=duration,
        **more,
    )
    return Stimulation(name, found, Sourced(80.0, Origin.SET))


def findings(nerve, *sites, kind=None, length=200.0, origin=Origin.SET, block=Block(), **options):
    ends = {*pairwise(range(len(sites))), *((0, far) for far in range(1, len(sites)))}
    spans = [Span(a, b, Sourced(length * (b - a), origin), block) for a, b in sorted(ends)]
    return [found for found in find(nerve, sites, spans, **options) if kind in (None, found.kind)]


def rules_met(nerve, proximal, distal=site("Wrist")):
    met = findings(nerve, distal, proximal, kind="block")
    return [part.split(" (")[0] for found in met for part in found.rule.split("; ")]


def test_a_healthy_nerve_has_no_finding():
    assert findings("median", site("Wrist"), site("Elbow", 6.5, 9.5, 29)) == []


@pytest.mark.parametrize(
    ("nerve", "proximal", "expected"),
    [
        ("median", (7.1, 22), []),
        ("median", (6.9, 22), ["CIDP, EFNS/PNS 2010, lower tier", "CIDP, EAN/PNS 2021"]),
        ("median", (5, 15), ["CIDP, EFNS/PNS 2010", "CIDP, EAN/PNS 2021", "MMN, EFNS/PNS 2010, definite"]),
        ("median", (8, 15, 7), ["MMN, EFNS/PNS 2010, probable"]),
        ("ulnar", (8, 20), ["MMN, EFNS/PNS 2010, probable"]),
        ("peroneal", (8, 20), []),
        ("tibial", (6, 20), []),
        ("tibial", (5, 15), ["CIDP, EFNS/PNS 2010"]),
    ],
)
def test_each_block_rule_holds_only_past_its_thresholds_and_for_its_nerves(nerve, proximal, expected):
    assert rules_met(nerve, site("Elbow", 6.5, *proximal)) == expected


def test_a_very_small_distal_response_meets_no_block_rule():
    assert rules_met("median", site("Elbow", 6.5, 0.2, 10), site("Wrist", amplitude=0.8)) == []


def test_block_is_located_once_and_an_entrapment_does_not_count_for_mmn():
    sites = site("Wrist"), site("Below elbow", 6.5), site("Above elbow", 11, 4, 12), site("Axilla", 14, 4, 12)
    (found,) = findings("ulnar", *sites, kind="block")
    assert found.sites == (1, 2)
    assert "falls 60%" in found.text
    assert "crosses the elbow" in found.text
    assert "MMN" not in found.rule
    assert findings("ulnar", *sites, kind="limit") == []  # 44 m/s is normal across the elbow


def test_a_drop_that_no_single_segment_shows_is_given_for_the_whole():
    sites = site("Wrist"), site("Elbow", 6.5, 8), site("Axilla", 10, 6.4)
    assert [found.sites for found in findings("median", *sites, kind="block")] == [(0, 2)]


def test_a_finding_on_an_assumed_distance_says_so():
    sites = site("Wrist"), site("Elbow", 11)
    assert [found.assumed for found in findings("median", *sites)] == [False, False]
    limit, slowing = findings("median", *sites, origin=Origin.ASSUMED)
    assert slowing.rule.startswith("CIDP, EAN/PNS 2021")
    assert limit.assumed
    assert "25.0 m/s over an assumed 200 mm (lower limit 49)" in limit.text
    (late,) = findings("median", Stimulation("Wrist", site("Wrist", 5).measurements))
    assert late.assumed
    assert "assumed" in late.text


def test_an_unknown_nerve_names_what_could_not_be_checked():
    (found,) = findings(None, site("Site 1"), site("Site 2", 7, 6), kind="block")
    assert "no reference limit" in found.text
    assert "tibial" in found.text


@pytest.mark.parametrize(
    ("nerve", "amplitude", "words"),
    [
        ("radial", 6, "supramaximal"),
        ("ulnar", 7.5, "Martin-Gruber"),
        ("median", 12, "Martin-Gruber"),
        ("tibial", 5, "in health"),
        ("peroneal", 12, "accessory"),
    ],
)
def test_mimics_are_named(nerve, amplitude, words):
    found = findings(nerve, site("Distal"), site("Proximal", 6.5, amplitude), kind="mimic")
    assert any(words in mimic.text for mimic in found)


def test_technique_is_questioned():
    motor_point, cool = findings("median", site("Wrist", starts_downward=True), temperature_c=29)
    assert "motor point" in motor_point.text
    assert "29 °C" in cool.text


def test_the_amplitude_drop_is_split_into_block_and_dispersion():
    block = Block(percent=20, interval_percent=(16, 24), dispersion_percent=30)
    (found,) = findings("median", site("Wrist"), site("Elbow", 6.5, 5), block=block, kind="deconvolution")
    assert "20% (interval 16 to 24), with 30 points" in found.text
    assert "no clinical rule is validated" in found.rule


def test_a_laboratory_can_replace_the_rules(tmp_path, monkeypatch):
    monkeypatch.setenv("NERVETRACE_RULES", str(tmp_path / "ours.toml"))
    with pytest.raises(InputError, match="ours"):
        findings("median", site("Wrist"))
    (tmp_path / "ours.toml").write_text(RULE.replace("\n", "\r\n"), encoding="utf-8-sig", newline="")
    (found,) = findings("median", site("Wrist"), site("Elbow", 20, 9))
    assert (found.text, found.rule) == (
        "Wrist to Elbow: drops. Amplitude falls 10%.",
        "Ours (amplitude drop ≥ 5%)",
    )


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("[limits", "TOML"),
        ("[limits.median]\nlatency = 4", "latency"),
        ("[limits.median]\nlatency_ms = 0", "above zero"),
        (RULE.replace("amplitude_drop", "amplitude_dorp"), "amplitude_drop"),
        (RULE.replace(">= 5", "is large"), "not a condition"),
        (RULE.replace('"amplitude_drop >= 5"', ""), "no condition"),
        (RULE.replace('kind = "block"', 'kind = "blok"'), "kind"),
        (RULE + 'nerves = "median"', "list"),
        (RULE + 'first_segment = "no"', "true or false"),
    ],
)
def test_a_mistake_in_the_rules_is_named(text, named):
    with pytest.raises(InputError, match=named):
        read_rules(text)
