import pytest


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """Keeps drafts, and the studies of samples, out of the user's own folders."""
    monkeypatch.setenv("NERVETRACE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr("platformdirs.user_documents_path", lambda: tmp_path / "documents")
    return tmp_path / "home"
