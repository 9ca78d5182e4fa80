"""Calibrated muscle responses and conduction block from nerve conduction studies."""
