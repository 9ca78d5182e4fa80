"""The distribution of conduction velocities over a segment."""
