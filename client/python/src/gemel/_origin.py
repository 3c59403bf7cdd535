"""What a graph shares with its jobs and results."""

from dataclasses import dataclass

from gemel._connection import Connection
from gemel._ids import Ids


@dataclass(eq=False)
class Origin:
    """It lives as long as any of them, so a graph that has no name of the user's can be dropped when it ends."""

    connection: Connection
    ids: Ids
