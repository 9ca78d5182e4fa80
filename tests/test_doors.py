"""Each room's door is a stub that is read lazily, so a name that is gone would fail only on use."""

import importlib
import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    "room", ["analysis", "digitize", "acquisition", "study", "study.edit", "output", "archive"]
)
def test_every_name_at_a_door_leads_somewhere(room):
    door = importlib.import_module(f"nervetrace.{room}")
    assert [name for name in dir(door) if not hasattr(door, name)] == []


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("from nervetrace.analysis import *", ("cv2", "rapidocr", "qtpy", "PySide6", "matplotlib")),
        ("import nervetrace._cli", ("numpy",)),
    ],
)
def test_a_door_loads_only_what_is_asked_for(code, absent):
    loaded = subprocess.check_output(
        [sys.executable, "-c", f"import sys; {code}; print(*sys.modules)"], text=True
    )
    assert set(absent) & set(loaded.split()) == set()
