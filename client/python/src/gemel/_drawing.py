"""A picture of a few vertices, as SVG."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape

from gemel._errors import printable
from gemel._paths import expanded

Point = tuple[float, float]

_RADIUS = 7
_RING_GAP = 110
_LEAST_SPACING = 36
_STOPS_IN_A_LINE = 7
_LONGEST_LABEL = 18
_ARROW = (
    '<defs><marker id="gemel-arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="8" markerHeight="8" '
    'orient="auto"><path d="M0 0L8 4L0 8z" fill="#8794a1"/></marker></defs>'
)


@dataclass(frozen=True)
class Drawing:
    """A notebook shows it as a picture."""

    svg: str

    def _repr_svg_(self) -> str:
        return self.svg

    def __repr__(self) -> str:
        return "<gemel.Drawing: a notebook shows it, and save() writes it as SVG>"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes an SVG file."""
        expanded(path).write_text(self.svg, encoding="utf-8")


def neighbourhood(depths: Mapping[str, int], edges: Sequence[tuple[str, str]], directed: bool) -> Drawing:
    """Puts the vertices on rings by their depth, each near a neighbour on the ring within."""
    angles: dict[str, float] = {}
    points: dict[str, Point] = {}
    radius = 0.0
    for depth in range(max(depths.values()) + 1):
        inner = {a: angles[b] for edge in edges for a, b in (edge, edge[::-1]) if b in angles}
        ring = sorted((vertex for vertex in depths if depths[vertex] == depth), key=lambda one: inner.get(one, 0))
        radius = max(radius + _RING_GAP, len(ring) * _LEAST_SPACING / math.tau) if depth else 0
        for at, vertex in enumerate(ring):
            angle = angles[vertex] = math.tau * (at + 0.5) / len(ring) + 0.3
            points[vertex] = (radius * math.cos(angle), radius * math.sin(angle))
    marked = {vertex for vertex in depths if not depths[vertex]}
    return _drawing(points, dict.fromkeys(edges, ""), marked, directed)


def route(stops: Sequence[str], distances: Sequence[float]) -> Drawing:
    """Winds the stops over as many lines as they need, with the length of each leg."""
    points: dict[str, Point] = {}
    for at, stop in enumerate(stops):
        line, place = divmod(at, _STOPS_IN_A_LINE)
        points[stop] = (_RING_GAP * (_STOPS_IN_A_LINE - 1 - place if line % 2 else place), 80 * line)
    legs = {(stops[at - 1], stops[at]): f"{distances[at] - distances[at - 1]:.4g}" for at in range(1, len(stops))}
    return _drawing(points, legs, {stops[0], stops[-1]}, directed=True)


def _drawing(
    points: Mapping[str, Point], edges: Mapping[tuple[str, str], str], marked: set[str], directed: bool
) -> Drawing:
    xs, ys = zip(*points.values(), strict=True)
    left, top, width, height = min(xs) - 70, min(ys) - 30, max(xs) - min(xs) + 140, max(ys) - min(ys) + 65
    frame = f'viewBox="{left:.0f} {top:.0f} {width:.0f} {height:.0f}" width="{min(width, 800):.0f}"'
    style = 'font-family="sans-serif" font-size="12" text-anchor="middle" style="background: white"'
    lines = (part for (a, b), label in edges.items() for part in _edge(points[a], points[b], label, directed))
    dots = (_vertex(name, point, name in marked) for name, point in points.items())
    return Drawing(f'<svg xmlns="http://www.w3.org/2000/svg" {frame} {style}>{"".join([_ARROW, *lines, *dots])}</svg>')


def _edge(start: Point, end: Point, label: str, directed: bool) -> Iterator[str]:
    (x1, y1), (x2, y2) = start, end
    share = 1 - _RADIUS / math.dist(start, end)
    place = f'x1="{x1:.1f}" y1="{y1:.1f}" x2="{x1 + share * (x2 - x1):.1f}" y2="{y1 + share * (y2 - y1):.1f}"'
    arrow = ' marker-end="url(#gemel-arrow)"' if directed else ""
    yield f'<line {place} stroke="#8794a1"{arrow}/>'
    if label:
        yield f'<text x="{(x1 + x2) / 2:.1f}" y="{(y1 + y2) / 2 - 5:.1f}" fill="#59636e">{label}</text>'


def _vertex(name: str, point: Point, is_marked: bool) -> str:
    (x, y), whole = point, printable(name)
    label = whole if len(whole) <= _LONGEST_LABEL else whole[: _LONGEST_LABEL - 1] + "…"
    dot = f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{_RADIUS}" fill="{"#d2690a" if is_marked else "#1f6fc5"}"/>'
    return f'<g><title>{escape(whole)}</title>{dot}<text x="{x:.1f}" y="{y + 21:.1f}">{escape(label)}</text></g>'
