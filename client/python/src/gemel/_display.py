"""Text and HTML for terminals and notebooks. Users' text is escaped here, so that it stays text."""

from collections.abc import Mapping
from html import escape

import pandas as pd

from gemel._errors import printable
from gemel._words import word
from gemel.v1 import graph_pb2

_UNITS = ["B", "KiB", "MiB", "GiB", "TiB"]


def size(count: int) -> str:
    power = min(max(count.bit_length() - 1, 0) // 10, len(_UNITS) - 1)
    return f"{count / 1024**power:.4g} {_UNITS[power]}"


def report(graph: graph_pb2.Graph) -> dict[str, str]:
    """What the load took its input to be, by subject."""
    made = graph.report
    facts = {
        "format": word(graph_pb2.Format, made.format) if made.format else "",
        "columns": ", ".join(made.columns),
        "why": "; ".join(made.reasons),
        "graph": f"{graph.vertices:,} vertices, {graph.edges:,} edges, {kind(graph)}",
        "ids": word(graph_pb2.IdKind, graph.id_kind),
        "rows": f"{made.rows:,} read, {made.merged_rows:,} merged, {made.loops:,} loops, {made.skipped_rows:,} skipped",
        "memory": size(graph.memory_bytes),
        "disk": size(graph.disk_bytes) if graph.disk_bytes else "",
        "load time": f"{graph.load_seconds:.3g} s",
    }
    return {subject: text for subject, text in facts.items() if text}


def kind(graph: graph_pb2.Graph) -> str:
    return ("directed" if graph.directed else "undirected") + (", weighted" if graph.weighted else "")


def lines(facts: Mapping[str, str]) -> str:
    return printable("\n".join(f"{subject}: {text}" for subject, text in facts.items()))


def html(title: str, facts: Mapping[str, str], rows: pd.DataFrame | None = None) -> str:
    items = "".join(f"<li>{escape(subject)}: {escape(printable(text))}</li>" for subject, text in facts.items())
    table = "" if rows is None else rows.to_html(index=False, escape=True, border=0)
    # These classes keep a notebook from setting text between dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore"><b>{escape(title)}</b><ul>{items}</ul>{table}</div>'
