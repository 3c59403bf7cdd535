"""Text and HTML for terminals and notebooks. Users' text is escaped here, so that it stays text."""

from collections.abc import Iterable, Mapping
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
        "edge properties": _properties(graph.edge_properties),
        "vertex properties": _properties(graph.vertex_properties),
        "columns not kept": ", ".join([*made.unkept_edge_columns, *made.unkept_vertex_columns]),
        "version": str(graph.version) if graph.version > 1 else "",
        "division": _division(graph),
        "memory": size(graph.memory_bytes),
        "disk": size(graph.disk_bytes) if graph.disk_bytes else "",
        "load time": f"{graph.load_seconds:.3g} s",
    }
    return {subject: text for subject, text in facts.items() if text}


def _division(graph: graph_pb2.Graph) -> str:
    if graph.storage != graph_pb2.STORAGE_MEMORY or not any(part.worker for part in graph.partitions):
        return ""
    mirrors = f"a vertex has {graph.mirrors_per_vertex:.2f} mirrors"
    return f"{graph.cut_share:.1%} of the arcs cross between workers, and {mirrors}"


def _properties(properties: Iterable[graph_pb2.Property]) -> str:
    return ", ".join(
        f"{one.name} ({word(graph_pb2.PropertyType, one.type) if one.type else 'null'})" for one in properties
    )


def view(chosen: graph_pb2.View) -> str:
    parts = {
        "edges": chosen.edges_where,
        "vertices": chosen.vertices_where,
        "weight": chosen.weight_property,
        "merge_weights": chosen.merge_weights and word(graph_pb2.MergeWeights, chosen.merge_weights),
        "undirected": chosen.undirected,
        "reverse": chosen.reverse,
    }
    return ", ".join(f"{name}={given!r}" for name, given in parts.items() if given) or "nothing"


def kind(graph: graph_pb2.Graph) -> str:
    return ("directed" if graph.directed else "undirected") + (", weighted" if graph.weighted else "")


def lines(facts: Mapping[str, str]) -> str:
    return printable("\n".join(f"{subject}: {text}" for subject, text in facts.items()))


def html(title: str, facts: Mapping[str, str], rows: pd.DataFrame | None = None) -> str:
    items = "".join(f"<li>{escape(subject)}: {escape(printable(text))}</li>" for subject, text in facts.items())
    table = "" if rows is None else rows.to_html(index=False, escape=True, border=0)
    # These classes keep a notebook from setting text between dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore"><b>{escape(title)}</b><ul>{items}</ul>{table}</div>'
