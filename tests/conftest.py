import os
from pathlib import Path

import pytest
from hypothesis import settings

# Read when pylsl is first used, here and in every subprocess. Otherwise it would search the network.
os.environ["LSLAPICFG"] = str(Path(__file__).with_name("lsl_api.cfg"))

if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")) and os.name == "posix":
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

settings.register_profile("seeded", derandomize=True, max_examples=30, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file runs in one worker. So do all the window's files, as two windows fight over the keyboard."""
    for item in items:
        folder = item.path.parent.name
        item.add_marker(pytest.mark.xdist_group(folder if folder == "napari_plugin" else item.path.stem))
