"""Amplifiers and recorded files in, CMAPs out."""
