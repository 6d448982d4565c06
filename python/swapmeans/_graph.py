"""Centers on the vertices of a graph."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _core
from ._arguments import Seed, count, number, require
from ._edges import edges_of
from ._notes import warn_of
from ._progress import Callback, Observer
from ._stored import Stored

# A number for each of some vertices: in their order, or by vertex.
Amounts: TypeAlias = ArrayLike | Mapping[Any, float]


@dataclass(frozen=True, eq=False, kw_only=True)
class GraphSolution(Stored):
    """What `fit_graph` returns.

    Attributes
    ----------
    centers : the chosen vertices, fixed ones first.
    labels : each client's center, as an index into `centers`; -1 if it has no weight and reaches none.
    distances : each client's distance to that center.
    cost : the sum of weight times distance to the power, plus opening costs.
    lower_bound : a cost that no solution can beat, or None.
    stopped : why the search ended.
    stages : the `name`, `device`, `seconds` and `multiply_adds` of each stage that ran.
    loads : the demand at each center under limits on size, else None.
    """

    centers: list[Any]
    labels: NDArray[np.int32]
    distances: NDArray[np.float64]
    cost: float
    lower_bound: float | None
    stopped: str
    stages: Sequence[Mapping[str, Any]] = ()
    loads: NDArray[np.float64] | None = None


def fit_graph(
    graph: Any,
    n_clusters: int | None = None,
    *,
    opening_cost: float | Amounts | None = None,
    power: float = 1.0,
    weight: str | None = "weight",
    directed: bool | None = None,
    clients: Iterable[Hashable] | Mapping[Any, float] | None = None,
    sample_weight: ArrayLike | None = None,
    sites: Iterable[Hashable] | None = None,
    init: Iterable[Hashable] | None = None,
    fixed_centers: Iterable[Hashable] | None = None,
    size_min: float | None = None,
    size_max: float | None = None,
    balanced: bool = False,
    demand: Amounts | None = None,
    site_capacities: Amounts | None = None,
    effort: float | None = None,
    time_limit: float | None = None,
    certify: bool = False,
    n_threads: int | None = None,
    random_state: Seed = None,
    verbose: int = 0,
    callback: Callback = None,
) -> GraphSolution:
    """k-median or facility location on a graph, with shortest-path distances.

    Parameters
    ----------
    graph : a NetworkX graph, or a square SciPy sparse matrix whose entry (i, j) is the length from i to j.
    n_clusters : the most centers, fixed ones included. It is optional if there is an `opening_cost`.
    opening_cost : the price of each center, or of each site as a list or a mapping from vertices.
    power : the power of the distance in the cost.
    weight : the NetworkX edge attribute that holds lengths. None gives every edge the length 1.
    directed : whether one-way edges are kept so. Clients travel along them to their centers. None keeps them,
        with a warning if some lead to a dead end, but takes a whole triangle of a matrix as distances both ways.
    clients : the vertices to serve, or a mapping from them to weights. None is every vertex, in the graph's order.
    sample_weight : the weight of each client.
    demand, site_capacities : for each client and for each site, as a list or a mapping from vertices.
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
    allowed = edges.numbered("sites", sites)
    places = np.arange(len(edges.vertices), dtype=np.uintp) if allowed is None else allowed
    capacities = _in_order("site_capacities", site_capacities, edges.vertices, places)
    terms = _arguments.limit_choices(
        size_min, size_max, balanced, capacities, _in_order("demand", demand, edges.vertices, served)
    )
    prices = _in_order("opening_cost", opening_cost, edges.vertices, places)
    if np.ndim(prices) > 0:
        terms["site_costs"] = _arguments.amounts("opening_cost", prices)
    elif prices is not None:
        terms["opening_cost"] = number("opening_cost", prices)
    observer = Observer(verbose, callback)
    solution = _core.fit_graph(
        len(edges.vertices),
        (edges.tails, edges.heads, edges.lengths),
        edges.directed,
        (served, np.ones(len(served)) if weights is None else weights),
        {
            **_arguments.search_choices(effort, time_limit, certify, random_state),
            "clusters": None if n_clusters is None else count("n_clusters", n_clusters),
            **terms,
            **observer.choices(),
            "power": number("power", power),
            "sites": allowed,
            "init": edges.numbered("init", init),
            "fixed": edges.numbered("fixed_centers", fixed_centers),
            "threads": _arguments.threads(n_threads),
            "distances": True,
        },
    )
    warn_of(solution["notes"])
    observer.say(f"Cost {solution['cost']} after {solution['swaps']} swaps; stopped: {solution['stopped']}.")
    return GraphSolution(
        centers=[edges.vertices[center] for center in solution["centers"].tolist()],
        labels=solution["labels"],
        distances=solution["distances"],
        cost=solution["cost"],
        lower_bound=solution["lower_bound"],
        stopped=solution["stopped"],
        stages=solution["stages"],
        loads=solution["loads"] if len(solution["loads"]) else None,
    )


def _in_order(name: str, given: Any, vertices: Sequence[Hashable], chosen: NDArray[np.uintp]) -> Any:
    """The values of a mapping or a Series for the chosen vertices. Anything else is in their order already."""
    if not hasattr(given, "keys"):
        return given
    wanted = [vertices[vertex] for vertex in chosen.tolist()]
    for vertex in wanted:
        if vertex not in given:
            raise ValueError(f"{name} has no value for the vertex {vertex!r}; pass a list if it goes by position")
    return [given[vertex] for vertex in wanted]


def _check_client_order(index: list[Hashable], clients: list[Hashable]) -> None:
    if index != clients and set(index) == set(clients):
        raise ValueError(
            "the index of sample_weight holds the clients in another order; pass its .to_dict() as clients, "
            "or its .to_numpy() if the weights go by position"
        )
