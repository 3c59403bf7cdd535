"""Updates: edges and vertices to add to a graph, or to remove from it."""

from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from gemel import _upload
from gemel._columns import Cells, cells_of
from gemel._errors import InvalidArgument, warn
from gemel._origin import Origin
from gemel._paths import paths_in
from gemel._tables import Column, Reading, Table, is_frame, position, raw_columns, tables_of, vertex_table
from gemel.v1 import graph_pb2
from gemel.v1 import service_pb2 as pb

_ROLES = ("source", "target", "weight")


@dataclass(frozen=True)
class Change:
    add: Any
    remove: Any
    vertices: Any
    remove_vertices: Any
    columns: tuple[Column, Column, Column]


def update(origin: Origin, start: pb.UpdateStart, change: Change) -> graph_pb2.UpdateReport:
    if all(data is None for data in (change.add, change.remove, change.vertices, change.remove_vertices)):
        raise InvalidArgument("an update needs at least one of add, remove, vertices and remove_vertices")
    parts: list[_upload.Part] = []
    ids: list[Cells] = []
    tables: dict[int, Table] = {}
    edge_inputs = [(change.add, pb.FILE_ROLE_EDGES), (change.remove, pb.FILE_ROLE_REMOVED_EDGES)]
    edge_inputs = [(data, role) for data, role in edge_inputs if not _is_nothing(data)]
    for data, role in edge_inputs:
        if paths := paths_in(data):
            parts += _upload.file_parts(paths, role)
        else:
            table = tables[role] = _edge_table(origin.graph, data, change.columns, role == pb.FILE_ROLE_EDGES)
            parts.append(_upload.table_part(table.to_arrow(), role))
            ids += table.columns[:2]
    for data, role in (change.vertices, pb.FILE_ROLE_VERTICES), (change.remove_vertices, pb.FILE_ROLE_REMOVED_VERTICES):
        if _is_nothing(data):
            continue
        # A list of strings holds ids here, so only one path can be given.
        if not isinstance(data, list | tuple) and (paths := paths_in(data)):
            parts += _upload.file_parts(paths, role)
        else:
            table = vertex_table(data, "all" if role == pb.FILE_ROLE_VERTICES else None)
            parts.append(_upload.table_part(table.to_arrow(), role))
            ids += table.columns[:1]
    if tables and len(tables) < len(edge_inputs):
        raise InvalidArgument("add and remove must both be files or both be in memory, as they are read alike")
    _name_columns(start.options, change.columns, tables)
    # A day without changes is still an update, and the server wants a file.
    parts = parts or [_upload.table_part(vertex_table([]).to_arrow(), pb.FILE_ROLE_VERTICES)]
    response = _upload.update(origin.connection, start, parts)
    origin.graph = response.graph
    origin.ids.learn_more(ids)
    origin.connection.warn(response.report.warnings)
    return response.report


def _is_nothing(data: Any) -> bool:
    return data is None or (isinstance(data, list | tuple | set) and not data)


def _name_columns(options: graph_pb2.LoadOptions, given: tuple[Column, ...], tables: dict[int, Table]) -> None:
    """Whatever is left unset is read as it was in the graph's load."""
    if tables:
        options.format = graph_pb2.FORMAT_PARQUET
        added = tables.get(pb.FILE_ROLE_EDGES)
        given = (1, 2, 3 if added and added.names[2:3] == ["weight"] else None)
    for role, column in zip(_ROLES, given, strict=True):
        if column is not None:
            setattr(options, f"{role}_column", str(column))


def _edge_table(graph: graph_pb2.Graph, data: Any, given: tuple[Column, Column, Column], is_added: bool) -> Table:
    """The source, the target, and for added edges any weight and the graph's properties, in that order."""
    kept = [known.name for known in graph.edge_properties] if is_added else []
    if is_frame(data):
        names, raw = raw_columns(data)
        places = _places(graph, names, given if is_added else (*given[:2], None))
        table = Table(names, [cells_of(column) for column in raw])
    else:
        tables = tables_of(data, Reading(*given, directed=graph.directed, merge_weights="", edge_properties="all"))
        table = tables.edges
        places = _places(graph, table.names, (tables.source, tables.target, tables.weight))
    roles = {role: at for role, at in zip(_ROLES, places, strict=True) if at is not None}
    if not is_added:
        roles.pop("weight", None)
    folded = {name.casefold() for name in kept}
    roles |= {name: at for at, name in enumerate(table.names) if name.casefold() in folded and name not in roles}
    names, columns = list(roles), [table.columns[at] for at in roles.values()]
    if is_added and "weight" not in roles and graph.report.columns[2:]:
        # The server then gives these edges the load's default weight, or says that they lack one.
        names.insert(2, "weight")
        columns.insert(2, Cells(pa.nulls(len(columns[0].array), pa.float64())))
    return Table(names, columns)


def _places(graph: graph_pb2.Graph, names: list[str], given: tuple[Column, ...]) -> list[int | None]:
    """A column is the one that is named now, or else has the name that it had in the load, or the usual one."""
    loaded = dict(zip(_ROLES, graph.report.columns, strict=False))
    places: list[int | None] = []
    for role, column in zip(_ROLES, given, strict=True):
        usual = [loaded.get(role), role] if role != "weight" or graph.weighted else []
        column = next((name for name in usual if name in names), None) if column is None else column
        places.append(None if column is None else position(names, column))
    if None in places[:2]:
        spare = [at for at in range(len(names)) if at not in places]
        if len(spare) < places[:2].count(None):
            raise InvalidArgument(f"edges need a source and a target, and the columns are {names}")
        ends = [spare.pop(0) if at is None else at for at in places[:2]]
        if spare:
            warn([f"{names[ends[0]]!r} and {names[ends[1]]!r} were taken as the ends; source= and target= name others"])
        places[:2] = ends
    return places
