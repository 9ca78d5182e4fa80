from dataclasses import replace
from itertools import pairwise

import pytest

from nervetrace.analysis import Block, InputError, Markers, Origin, Sourced, Span, Stimulation, judge
from nervetrace.analysis._findings import model
from nervetrace.analysis._findings.rules import read_rules
from nervetrace.analysis._measure import Margins, Measurements

RULE = '[[rules]]\nname = "Ours"\nkind = "block"\nsays = "drops"\nwhen = ["amplitude_drop >= 5"]\n'


def site(name, latency=3.0, amplitude=10.0, area=30.0, duration=5.0, mm=80.0, **more):
    found = Measurements(
        markers=Markers(onset_ms=latency),
        amplitude_mv=amplitude,
        negative_area_mv_ms=area,
        negative_duration_ms=duration,
        **more,
    )
    return Stimulation(name, found, Sourced(mm, Origin.SET) if mm else None)


def motor(nerve, *sites, length=200.0, origin=Origin.SET, block=Block(), **more):
    ends = {*pairwise(range(len(sites))), *((0, far) for far in range(1, len(sites)))}
    spans = [Span(a, b, Sourced(length * (b - a), origin), block) for a, b in sorted(ends)]
    return model.Tested(nerve=nerve, sites=sites, spans=tuple(spans), **more)


def sensory(nerve, onset_ms, uv, name="Wrist", mm=140.0, **more):
    markers = Markers(onset_ms=onset_ms, peak_ms=onset_ms + 0.7) if onset_ms else Markers()
    found = Stimulation(name, Measurements(markers=markers, amplitude_mv=uv / 1000), Sourced(mm, Origin.READ))
    return model.Tested(kind="sensory", nerve=nerve, sites=(found,), **more)


def findings(nerve, *sites, kind=None, temperature_c=None, **options):
    judged = judge([motor(nerve, *sites, **options)], temperature_c=temperature_c)[0][0]
    return [found for found in judged.findings if kind in (None, found.kind)]


def states(test, **options):
    return {(it.quantity, *it.sites): (it.limit, it.state) for it in judge([test], **options)[0][0].limits}


def met(*tests):
    return {(it.guideline, it.name): it.met for it in judge(tests)[1].criteria if it.met}


def rules_met(nerve, proximal, distal=site("Wrist")):
    met = findings(nerve, distal, proximal, kind="block")
    return [part.split(" (")[0] for found in met for part in found.rule.split("; ")]


def test_a_healthy_nerve_has_no_finding():
    assert findings("median", site("Wrist"), site("Elbow", 6.5, 9.5, 29)) == []


@pytest.mark.parametrize(
    ("nerve", "proximal", "expected"),
    [
        ("median", (7.1, 22), []),
        ("median", (6.9, 22), ["CIDP, EAN/PNS 2021", "CIDP, EFNS/PNS 2010, lower tier"]),
        ("median", (5, 15), ["CIDP, EAN/PNS 2021", "CIDP, EFNS/PNS 2010", "MMN, EFNS/PNS 2010, definite"]),
        ("median", (8, 15, 7), ["MMN, EFNS/PNS 2010, probable"]),
        ("ulnar", (8, 20), ["MMN, EFNS/PNS 2010, probable"]),
        ("peroneal", (8, 20), []),
        ("tibial", (6, 20), []),
        ("tibial", (8, 10, 8), []),
        ("tibial", (5, 15), ["CIDP, EFNS/PNS 2010"]),
    ],
)
def test_each_block_rule_holds_only_past_its_thresholds_and_for_its_nerves(nerve, proximal, expected):
    assert rules_met(nerve, site("Elbow", 6.5, *proximal)) == expected


def test_a_very_small_distal_response_meets_no_block_rule():
    assert rules_met("peroneal", site("Fibular head", 9, 0.05, 10, 8), site("Ankle", amplitude=0.2)) == []


def test_a_drop_across_the_elbow_is_located_and_meets_no_guideline():
    for names in (("Wrist", "Below elbow", "Above elbow", "Axilla"), "ABCD"):
        values = (3, 10, 30), (6.5, 10, 30), (14, 4, 12, 8), (17.5, 4, 12, 8)
        ulnar = motor("ulnar", *(site(name, *each) for name, each in zip(names, values, strict=True)))
        assert met(ulnar) == {}
        velocities = [states(ulnar)["velocity_m_s", near, near + 1] for near in range(3)]
        assert velocities == [(52, "normal"), (43, "abnormal"), (50, "normal")]


def test_the_fibular_head_has_its_own_limit_of_velocity():
    peroneal = motor("peroneal", site("Ankle"), site("Fibular head", 8), site("Knee", 13))
    assert [states(peroneal)["velocity_m_s", *ends] for ends in ((0, 1), (1, 2))] == [
        (38, "normal"),
        (42, "abnormal"),
    ]


def test_from_erbs_point_a_fall_must_reach_half():
    def rules(amplitude):
        sites = site("Wrist"), site("Axilla", 9), site("Erb's point", 12, amplitude)
        return [found.sites for found in findings("median", *sites, kind="block")]

    assert rules(6) == []
    assert rules(4) == [(1, 2)]


def test_block_in_the_ulnar_forearm_needs_an_anastomosis_ruled_out():
    conclusion = judge([motor("ulnar", site("Wrist"), site("Below elbow", 6.5, 4, 12))])[1]
    assert any("only once a Martin-Gruber" in sentence for sentence in conclusion.sentences)


@pytest.mark.parametrize(
    ("latency", "amplitude", "response", "grades"),
    [
        (3.5, 8, (2.8, 20), None),
        (3.5, 8, None, None),
        (4.0, 8, (4.0, 12), (2,)),
        (5.5, 8, (4.0, 5), (3,)),
        (5.5, 8, (None, 0), (4,)),
        (5.5, 8, None, (3, 4)),
        (8.0, 3, (None, 0), (5,)),
        (9.0, 0.1, (None, 0), (6,)),
    ],
)
def test_a_carpal_tunnel_is_graded_and_is_no_cidp(latency, amplitude, response, grades):
    tests = [motor("median", site("Wrist", latency, amplitude), site("Elbow", latency + 3.8, amplitude))]
    tests += [sensory("median", *response)] if response else []
    assert [it.grades for it in judge(tests)[1].carpal_tunnel] == [grades] * bool(grades)
    assert met(*tests) == {}


@pytest.mark.parametrize(
    ("age", "expected"),
    [(None, (4.1, "normal")), (30, (5.9, "abnormal")), (59, (4.2, "normal")), (80, (3.8, "normal"))],
)
def test_the_limit_of_amplitude_follows_age(age, expected):
    assert states(motor("median", site("Wrist", amplitude=5)), age_years=age)["amplitude_mv", 0] == expected


def test_adult_limits_do_not_judge_a_child_another_muscle_or_another_site():
    slow = site("Wrist", 9, 0.5)
    assert not states(motor("median", slow), age_years=8)
    for test in (motor("median", slow, muscle="lumbrical"), motor("median", replace(slow, name="Elbow"))):
        assert {state for _, state in states(test).values()} == {"unjudged"}


def test_sensory_limits_hold_for_their_own_technique():
    assert states(sensory("sural", 4.2, 3, "Calf")) == {
        ("peak_latency_ms", 0): (4.5, "abnormal"),
        ("amplitude_mv", 0): (0.004, "abnormal"),
    }
    assert states(sensory("median", 2.5, 8, orthodromic=True))["amplitude_mv", 0][1] == "unjudged"
    assert states(sensory("median", None, 0, orthodromic=True))["amplitude_mv", 0][1] == "abnormal"


@pytest.mark.parametrize(
    ("f_ms", "amplitude", "long"), [(36, 10, False), (40, 10, True), (40, 4, False), (50, 4, True)]
)
def test_an_f_latency_must_be_longer_where_the_response_is_small(f_ms, amplitude, long):
    waves = model.Tested(kind="f-wave", nerve="ulnar", f_latency_ms=f_ms)
    assert bool(met(motor("ulnar", site("Wrist", 3, amplitude)), waves)) == long


def test_the_conclusion_says_what_is_met_and_what_could_not_be_judged():
    tests = [
        motor("median", site("Wrist"), site("Elbow", 11), side="right"),
        motor("tibial", site("Ankle"), site("Knee", 15), side="left", origin=Origin.ASSUMED),
        sensory("sural", 3, 20, "Calf", side="left"),
        sensory("sural", 3.2, 6, "Calf", side="right"),
    ]
    conclusion = judge(tests)[1]
    assert conclusion.sentences == (
        "Outside the reference limits: right median motor velocity.",
        "Much smaller than on the other side: right sural sensory.",
        "Criteria met in the right median nerve: slow conduction (2 nerves are needed) by CIDP "
        "(EAN/PNS 2021).",
        "No nerve that could be judged meets a criterion of CIDP (EFNS/PNS 2010) or MMN (EFNS/PNS 2010).",
        "Not judged on every criterion: the left tibial nerve (no length was measured).",
    )
    (sides,) = conclusion.sides
    assert (sides.left, sides.right) == (2, 3)
    assert (sides.latency_difference_ms, sides.amplitude_ratio) == pytest.approx((0.2, 0.3))


def test_a_drop_that_no_single_segment_shows_is_given_for_the_whole():
    sites = site("Wrist"), site("Elbow", 6.5, 8), site("Axilla", 10, 6.4)
    assert [found.sites for found in findings("median", *sites, kind="block")] == [(0, 2)]


def test_no_finding_rests_on_an_assumed_length():
    sites = site("Wrist"), site("Elbow", 11)
    assert [found.kind for found in findings("median", *sites)] == ["limit", "slowing"]
    assert findings("median", *sites, origin=Origin.ASSUMED) == []


@pytest.mark.parametrize(
    ("latency", "mm", "state"),
    [
        (4.8, 80, "abnormal"),
        (4.8, None, "borderline"),
        (4.8, 100, "borderline"),
        (6, None, "abnormal"),
        (6, 140, "unjudged"),
    ],
)
def test_a_limit_of_latency_holds_only_at_its_distance(latency, mm, state):
    assert states(motor("median", site("Wrist", latency, mm=mm)))["latency_ms", 0] == (4.5, state)


def test_a_finding_that_the_margins_could_overturn_is_withheld():
    margins = Margins(latency_ms=0.2, amplitude_mv=0.4)
    sites = site("Wrist", 4.6, margins=margins), site("Elbow", 8, 6.8, margins=margins)
    assert findings("median", *sites) == []
    assert states(motor("median", *sites))["latency_ms", 0] == (4.5, "borderline")


def test_a_doubt_withholds_only_what_it_touches():
    distal = replace(site("Wrist", 6, 2), doubted=frozenset({"mv_scale"}))
    assert [found.quantities for found in findings("median", distal, site("Elbow", 9.5, 0.5))] == [
        ("latency_above_limit",)
    ]


def test_no_guideline_is_cited_for_a_nerve_with_no_name():
    (judged,), _ = judge([motor(None, site("Site 1"), site("Site 2", 7, 4))])
    assert {found.kind for found in judged.findings} == {"mimic"}
    assert "the nerve is not named" in judged.notes[0]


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
    assert findings("tibial", site("Ankle"), temperature_c=31) == []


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
