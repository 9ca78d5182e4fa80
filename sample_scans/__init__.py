"""Simulated printouts to try: report.pdf, a whole examination, and healthy.png, block.png and dispersion.png.

Beside each picture, a CSV holds its true signals, and truth.json its true block.
"""

from pathlib import Path

SAMPLES = {name: Path(__file__).with_name(f"{name}.png") for name in ("healthy", "block", "dispersion")}
SAMPLES["report"] = Path(__file__).with_name("report.pdf")
