"""Centers on the vertices of a graph."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _core
from ._arguments import Seed, count, number, require
from ._edges import edges_of
from ._notes import warn_of
from ._stored import Stored


@dataclass(frozen=True, eq=False, kw_only=True)
class GraphSolution(Stored):
    """What `fit_graph` returns.

    Attributes
    ----------
    centers : the chosen vertices, fixed ones first.
    labels : each client's nearest center, as an index into `centers`; -1 if it has no weight and reaches none.
    distances : each client's distance to that center.
    cost : the sum of weight times distance to the power, plus opening costs.
    lower_bound : a cost that no solution can beat, or None.
    stopped : why the search ended.
    stages : the `name`, `device`, `seconds` and `multiply_adds` of each stage that ran.
    """

    centers: list[Any]
    labels: NDArray[np.int32]
    distances: NDArray[np.float64]
    cost: float
    lower_bound: float | None
    stopped: str
    stages: Sequence[Mapping[str, Any]] = ()


def fit_graph(
    graph: Any,
    n_clusters: int | None = None,
    *,
    opening_cost: float | None = None,
    power: float = 1.0,
    weight: str | None = "weight",
    directed: bool = True,
    clients: Iterable[Hashable] | Mapping[Any, float] | None = None,
    sample_weight: ArrayLike | None = None,
    sites: Iterable[Hashable] | None = None,
    init: Iterable[Hashable] | None = None,
    fixed_centers: Iterable[Hashable] | None = None,
    effort: float | None = None,
    time_limit: float | None = None,
    certify: bool = False,
    n_threads: int | None = None,
    random_state: Seed = None,
) -> GraphSolution:
    """k-median or facility location on a graph, with shortest-path distances.

    Parameters
    ----------
    graph : a NetworkX graph, or a square SciPy sparse matrix whose entry (i, j) is the length from i to j.
    n_clusters : the most centers, fixed ones included. It is optional if there is an `opening_cost`.
    opening_cost : the price of each center.
    power : the power of the distance in the cost.
    weight : the NetworkX edge attribute that holds lengths. None gives every edge the length 1.
    directed : whether one-way edges are kept so. Clients travel along them to their centers.
    clients : the vertices to serve, or a mapping from them to weights. None is every vertex, in the graph's order.
    sample_weight : the weight of each client.
    sites, init, fixed_centers : lists of vertices. These and the other parameters mean what they do for `KMeans`.

    Examples
    --------
    >>> import networkx
    >>> solution = fit_graph(networkx.path_graph("abcde"), 1)
    >>> solution.centers, solution.cost
    (['c'], 6.0)
    """
    edges = edges_of(graph, weight, directed)
    if hasattr(clients, "to_dict"):
        raise ValueError("a Series of clients could hold vertices or weights; pass its .tolist() or its .to_dict()")
    if isinstance(sample_weight, Mapping):
        raise ValueError("sample_weight must be a list; pass a mapping from vertices to weights as clients")
    if isinstance(clients, Mapping):
        require(sample_weight is None, "sample_weight", "None when clients holds the weights", sample_weight)
        sample_weight = list(clients.values()) or None
    listed = edges.numbered("clients", clients)
    served = np.arange(len(edges.vertices), dtype=np.uintp) if listed is None else listed
    if sample_weight is not None and hasattr(sample_weight, "keys"):
        _check_client_order(list(sample_weight.keys()), [edges.vertices[client] for client in served.tolist()])
    weights = _arguments.weights(sample_weight, len(served))
    solution = _core.fit_graph(
        len(edges.vertices),
        (edges.tails, edges.heads, edges.lengths),
        edges.directed,
        (served, np.ones(len(served)) if weights is None else weights),
        {
            **_arguments.search_choices(effort, time_limit, certify, random_state),
            "clusters": None if n_clusters is None else count("n_clusters", n_clusters),
            "opening_cost": None if opening_cost is None else number("opening_cost", opening_cost),
            "power": number("power", power),
            "sites": edges.numbered("sites", sites),
            "init": edges.numbered("init", init),
            "fixed": edges.numbered("fixed_centers", fixed_centers),
            "threads": _arguments.threads(n_threads),
            "distances": True,
        },
    )
    warn_of(solution["notes"])
    return GraphSolution(
        centers=[edges.vertices[center] for center in solution["centers"].tolist()],
        labels=solution["labels"],
        distances=solution["distances"],
        cost=solution["cost"],
        lower_bound=solution["lower_bound"],
        stopped=solution["stopped"],
        stages=solution["stages"],
    )


def _check_client_order(index: list[Hashable], clients: list[Hashable]) -> None:
    if index != clients and set(index) == set(clients):
        raise ValueError(
            "the index of sample_weight holds the clients in another order; pass its .to_dict() as clients, "
            "or its .to_numpy() if the weights go by position"
        )
