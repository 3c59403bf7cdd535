"""The built-in algorithms as methods. A parameter that is left at `None` takes the server's default."""

from gemel._algorithms.centrality import Centrality
from gemel._algorithms.learning import Learning
from gemel._algorithms.searches import Searches
from gemel._algorithms.structure import Structure


class Algorithms(Searches, Centrality, Structure, Learning):
    """All of them."""
