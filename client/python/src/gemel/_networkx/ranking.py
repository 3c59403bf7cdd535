"""Scores that come from iterating: PageRank, HITS, and eigenvector and Katz centrality."""

import math
from numbers import Real
from typing import Any, TypeAlias

import networkx as nx

from gemel._errors import FailedPrecondition
from gemel._networkx.functions import Work, answers
from gemel._networkx.subject import MOST_LISTED, Node, Subject, decline_if, table_of

Scores: TypeAlias = dict[Node, float]

# Where NetworkX solves exactly, Gemel iterates until the change is this small.
_SOLVED = 1e-12
_MOST_STEPS = 10_000
# NetworkX's HITS counts restarts of a solver, each of which does the work of many steps.
_STEPS_A_RESTART = 100


def _iterate(G: Subject, algorithm: str, weight: Any, **arguments: Any) -> list[Scores] | None:
    """The scores, or `None` if they have not converged."""
    loaded = G.loaded(weight, "sum")
    if arguments["max_iterations"] < 1:
        return None
    try:
        result = loaded.run(algorithm, weighted=loaded.weighted, **arguments)
    except NotImplementedError as error:
        if isinstance(error.__cause__, FailedPrecondition) and "diverges" in str(error):
            return None
        raise
    return [G.by_node(column.to_numpy()) for column in table_of(result).columns[1:]] if result.info.converged else None


def _power_iteration(G: Subject, algorithm: str, weight: Any, max_iter: int, **arguments: Any) -> Scores:
    scores = _iterate(G, algorithm, weight, max_iterations=max_iter, **arguments)
    if scores is None:
        raise nx.PowerIterationFailedConvergence(max_iter)
    return scores[0]


def _solution(G: Subject, algorithm: str, weight: Any, steps: int = _MOST_STEPS, **arguments: Any) -> list[Scores]:
    scores = _iterate(G, algorithm, weight, tolerance=_SOLVED, max_iterations=steps, **arguments)
    if scores is None:
        raise NotImplementedError("Gemel does not take a graph on which its iteration does not converge")
    return scores


@answers(Work.SEVERAL_PASSES)
def pagerank(
    G: Subject,
    alpha: float = 0.85,
    personalization: dict[Node, float] | None = None,
    max_iter: int = 100,
    tol: float = 1e-6,
    nstart: Any = None,
    weight: Any = "weight",
    dangling: Any = None,
) -> Scores:
    decline_if(nstart is not None or dangling is not None, "nstart or dangling")
    decline_if(not 0 <= alpha <= 1, "an alpha outside 0 to 1")
    arguments: dict[str, Any] = {"damping": alpha, "tolerance": len(G) * tol}
    if personalization is not None:
        shares = {G.vertex(node): share for node, share in personalization.items() if share and node in G}
        if not shares:
            raise ZeroDivisionError
        decline_if(min(shares.values()) < 0 or len(shares) > MOST_LISTED, "a negative or very long personalization")
        arguments |= {"sources": list(shares), "source_weights": list(shares.values())}
    return _power_iteration(G, "pagerank", weight, max_iter, **arguments)


@answers(Work.SEVERAL_PASSES)
def hits(
    G: Subject, max_iter: int = 100, tol: float = 1e-8, nstart: Any = None, normalized: bool = True
) -> tuple[Scores, Scores]:
    decline_if(nstart is not None or not normalized, "nstart or normalized=False")
    if max_iter < 1:
        raise nx.PowerIterationFailedConvergence(max_iter)
    hubs, authorities = _solution(G, "hits", "weight", _STEPS_A_RESTART * max_iter)
    return hubs, authorities


@answers(Work.SEVERAL_PASSES)
def eigenvector_centrality(
    G: Subject, max_iter: int = 100, tol: float = 1e-6, nstart: Any = None, weight: Any = None
) -> Scores:
    decline_if(nstart is not None, "nstart")
    return _power_iteration(G, "eigenvector", weight, max_iter, tolerance=len(G) * tol)


@answers(Work.SEVERAL_PASSES)
def eigenvector_centrality_numpy(G: Subject, weight: Any = None, max_iter: int = 50, tol: float = 0) -> Scores:
    if G.loaded(weight, "sum").run("scc").summary["components"] > 1:
        raise nx.AmbiguousSolution(
            "`eigenvector_centrality_numpy` does not give consistent results for disconnected graphs"
        )
    return _solution(G, "eigenvector", weight)[0]


def _check_katz(alpha: float, beta: Any, normalized: bool) -> None:
    decline_if(not normalized, "normalized=False")
    decline_if(not isinstance(beta, Real) or float(beta) <= 0 or alpha <= 0, "any but one positive alpha and beta")


@answers(Work.SEVERAL_PASSES)
def katz_centrality(
    G: Subject,
    alpha: float = 0.1,
    beta: Any = 1.0,
    max_iter: int = 1000,
    tol: float = 1e-6,
    nstart: Any = None,
    normalized: bool = True,
    weight: Any = None,
) -> Scores:
    decline_if(nstart is not None, "nstart")
    _check_katz(alpha, beta, normalized)
    # Gemel measures the change of the scaled vector, and before scaling its length is at least beta·√n.
    return _power_iteration(G, "katz", weight, max_iter, alpha=alpha, tolerance=math.sqrt(len(G)) * tol / beta)


@answers(Work.MANY_PASSES)
def katz_centrality_numpy(
    G: Subject, alpha: float = 0.1, beta: Any = 1.0, normalized: bool = True, weight: Any = None
) -> Scores:
    _check_katz(alpha, beta, normalized)
    return _solution(G, "katz", weight, alpha=alpha)[0]
