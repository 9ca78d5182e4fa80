"""Signals in, numbers out: measurements, block, velocities and simulation."""
