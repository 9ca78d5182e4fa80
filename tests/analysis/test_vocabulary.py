import pytest

from nervetrace.analysis import _vocabulary
from nervetrace.analysis._errors import InputError
from nervetrace.analysis._vocabulary import nerve_named, side_named, site_named, site_rank


@pytest.mark.parametrize(
    ("title", "nerve", "side"),
    [
        ("R Median - APB", "median", "right"),
        ("Ulnare Sn", "ulnar", "left"),
        ("LULNAR", "ulnar", "left"),
        ("Left UInar Motor", "ulnar", "left"),
        ("SPE destro", "peroneal", "right"),
        ("Peroneai - Tibialis anterior", "peroneal", None),
        ("N. tibialis links", "tibial", "left"),
        ("N. Tibialis re., F-Wellen", "tibial", "right"),
        ("Médian droit", "median", "right"),
        ("右尺骨神経", "ulnar", "right"),
        ("Medial malleolus", None, None),
        ("Medical Centre, bright light", None, None),
        ("Median and ulnar, left and right", None, None),
        ("Fibular head", None, None),
    ],
)
def test_a_title_names_its_nerve_and_side(title, nerve, side):
    assert (nerve_named(title), side_named(title)) == (nerve, side)


@pytest.mark.parametrize(
    "sites",
    [
        ["Wrist", "B.Elbow", "A Elbow", "Axilla", "Erb's point"],
        ["Polso", "Sotto gomito", "Sopra gomito", "Ascella"],
        ["Caviglia", "Capitello", "Poplite"],
        ["Ankle - EDB", "Fib head - Ankle", "Pop. fossa - Fib head"],
        ["A1:WRIST", "Belov elbow", "Above-Elbow"],
    ],
)
def test_sites_rank_from_distal_to_proximal(sites):
    ranks = [site_rank(site) for site in sites]
    assert ranks == sorted(set(ranks))


def test_an_unknown_site_has_no_name_or_rank():
    assert (site_named("Stim 2"), site_rank("Stim 2")) == (None, None)


@pytest.fixture
def extra(tmp_path, monkeypatch):
    def forget():
        for function in vars(_vocabulary).values():
            getattr(function, "cache_clear", lambda: None)()

    monkeypatch.setenv("NERVETRACE_VOCABULARY", str(tmp_path / "extra.toml"))
    forget()
    yield tmp_path / "extra.toml"
    forget()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_laboratory_can_add_words(extra, encoding):
    text = '[nerves]\nmedian = "pośrodkowy"\n[sites]\n"mid calf" = ["łydka"]\n[ranks]\n"mid calf" = 30'
    extra.write_text(text, encoding=encoding)
    assert nerve_named("Nerw pośrodkowy") == nerve_named("Mediano") == "median"
    assert site_rank("Ankle") < site_rank("Łydka") < site_rank("Knee")


@pytest.mark.parametrize("text", ["median = ", "[nervs]\na = 'b'", "[nerves]\nmedian = 3"])
def test_a_faulty_vocabulary_is_named(extra, text):
    extra.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=r"extra\.toml cannot be used"):
        nerve_named("median")
