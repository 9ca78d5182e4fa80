"""Follows the traces of a panel through its ink. docs/methods.md describes the method."""

from nervetrace.digitize._tracing.automatic import find_traces
from nervetrace.digitize._tracing.corrections import retrace, trace_through

__all__ = ["find_traces", "retrace", "trace_through"]
