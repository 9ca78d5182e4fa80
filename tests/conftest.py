import os
from pathlib import Path

from hypothesis import settings

# Read when pylsl is first used, here and in every subprocess. Otherwise it would search the network.
os.environ["LSLAPICFG"] = str(Path(__file__).with_name("lsl_api.cfg"))

if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")) and os.name == "posix":
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

settings.register_profile("seeded", derandomize=True, max_examples=30, deadline=None, database=None)
settings.load_profile("seeded")
