"""Printouts drawn by the simulator, with their true signals."""
