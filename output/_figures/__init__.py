"""Figures that draw on given matplotlib axes, for the overlay, the viewer and the report."""
