"""Simulated printouts to try: report.pdf, a whole examination, and healthy.png, block.png and dispersion.png.

Beside each picture, a CSV holds its true signals, and truth.json its true block.
"""
