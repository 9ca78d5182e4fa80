"""Recordings as tests: the sweeps of a file sorted into sites, and the settings that they share."""
