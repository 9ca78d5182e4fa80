"""Simulated printouts to try: healthy.png, block.png and dispersion.png.

Beside each, a CSV holds its true signals, and truth.json its true block.
"""
