"""Follows the traces of a panel through its ink. docs/methods.md describes the method."""

from nervetrace.digitize._traces.automatic import find_traces, trace_panel
from nervetrace.digitize._traces.corrections import retrace, trace_through
from nervetrace.digitize._traces.exact import on_strokes
from nervetrace.digitize._traces.paths import MOST_TRACES

__all__ = ["MOST_TRACES", "find_traces", "on_strokes", "retrace", "trace_panel", "trace_through"]
