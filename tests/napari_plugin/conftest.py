import pytest


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """Keeps drafts, and the studies of samples, out of the user's own folders."""
    monkeypatch.setenv("NERVETRACE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr("platformdirs.user_documents_path", lambda: tmp_path / "documents")
    return tmp_path / "home"


@pytest.fixture(scope="module")
def person(qapp, tmp_path_factory):
    from napari import settings
    from person import Person

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NERVETRACE_HOME", str(tmp_path_factory.mktemp("home")))
        patch.setattr(settings, "_SETTINGS", settings.NapariSettings(config_path=None))
        person = Person()
        yield person
        person.quit()
