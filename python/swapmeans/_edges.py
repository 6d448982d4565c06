"""SciPy and NetworkX graphs as arrays of edges."""

import sys
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ._arguments import flag, is_real, is_whole, require
from ._notes import warn, warn_of
from ._square import is_whole_triangle, without_rounding
from ._tables import check_mask


@dataclass
class Edges:
    vertices: Sequence[Hashable]
    # None where the vertices are their own numbers.
    numbers: dict[Hashable, int] | None
    tails: NDArray[np.uintp]
    heads: NDArray[np.uintp]
    lengths: NDArray[np.float64]
    directed: bool

    def __post_init__(self) -> None:
        self.lengths = without_rounding(self.lengths)
        # The core would name the edge by its place in these arrays, which the user has never seen.
        for edge in np.flatnonzero(~np.isfinite(self.lengths) | (self.lengths < 0))[:1]:
            ends = self.vertices[int(self.tails[edge])], self.vertices[int(self.heads[edge])]
            raise ValueError(f"edge {ends!r} has length {self.lengths[edge]}; a length must be finite and not negative")

    def numbered(self, name: str, listed: Iterable[Hashable] | None) -> NDArray[np.uintp] | None:
        if listed is None:
            return None
        require(isinstance(listed, Iterable) and not isinstance(listed, str), name, "a list of vertices", listed)
        check_mask(name, listed)
        return np.array([self._number(name, vertex) for vertex in listed], np.uintp)

    def _number(self, name: str, vertex: Any) -> int:
        if self.numbers is None and is_whole(vertex, 0) and vertex < len(self.vertices):
            return int(vertex)
        if self.numbers is not None and isinstance(vertex, Hashable) and vertex in self.numbers:
            number = self.numbers[vertex]
            # True equals 1, so a mask would pass for a list of vertices.
            if isinstance(vertex, bool | np.bool_) == isinstance(self.vertices[number], bool | np.bool_):
                return number
        raise ValueError(f"{name}: there is no vertex {vertex!r} in a graph of {len(self.vertices)}")


def edges_of(graph: Any, weight: str | None, directed: bool | None) -> Edges:
    """If `directed` is None, one-way edges are kept so, unless a matrix holds a whole triangle of distances."""
    edges = _as_stored(graph, weight, None if directed is None else flag("directed", directed))
    if directed is None and edges.directed:
        _warn_of_dead_ends(edges)
    return edges


def _as_stored(graph: Any, weight: str | None, directed: bool | None) -> Edges:
    if sparse.issparse(graph):
        return _of_matrix(graph, weight, directed)
    # Whoever holds a NetworkX graph has imported the package, so it need not be a dependency.
    if (networkx := sys.modules.get("networkx")) and isinstance(graph, networkx.Graph):
        return _of_networkx(graph, weight, directed is not False)
    raise TypeError(f"the graph must be a SciPy sparse matrix or a NetworkX graph, not {type(graph).__name__}")


def _of_matrix(graph: Any, weight: str | None, directed: bool | None) -> Edges:
    size = graph.shape[0]
    require(graph.shape == (size, size), "the matrix of a graph", "square", graph.shape)
    require(graph.dtype.kind in "biuf", "the lengths", "real numbers", graph.dtype)
    matrix = sparse.csr_array(graph, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    if graph.format == "bsr":
        # Its zeros only fill out blocks.
        matrix.eliminate_zeros()
    if weight is None:
        matrix.data[:] = 1.0
    mirror = matrix.T.tocsr()
    # Stored zeros are edges, so the parts are compared and not the values alone.
    symmetric = all(np.array_equal(getattr(matrix, of), getattr(mirror, of)) for of in ("indptr", "indices", "data"))
    entries = matrix.tocoo()
    kept = entries.row <= entries.col if symmetric else slice(None)
    tails, heads = entries.row[kept].astype(np.uintp), entries.col[kept].astype(np.uintp)
    is_one_way = not symmetric and (not is_whole_triangle(matrix) if directed is None else directed)
    return Edges(range(size), None, tails, heads, entries.data[kept], is_one_way)


def _of_networkx(graph: Any, weight: str | None, directed: bool) -> Edges:
    require(weight is None or isinstance(weight, str), "weight", "the name of an edge attribute, or None", weight)
    if weight == "weight":
        _warn_of_unused_lengths(graph)
    numbers = {vertex: number for number, vertex in enumerate(graph)}
    # NetworkX takes a missing "weight" as 1. Any other name was typed, so its absence is a mistake.
    default = 1.0 if weight in (None, "weight") else None
    tails, heads, lengths = [], [], []
    for tail, head, attributes in graph.edges(data=True):
        length = attributes.get(weight, default)
        if not is_real(length):
            raise ValueError(f"the {weight!r} of edge ({tail!r}, {head!r}) must be a number, not {length!r}")
        tails.append(numbers[tail])
        heads.append(numbers[head])
        lengths.append(length)
    arrays = np.array(tails, np.uintp), np.array(heads, np.uintp), np.array(lengths, np.float64)
    return Edges(list(numbers), numbers, *arrays, directed and graph.is_directed())


def _warn_of_dead_ends(edges: Edges) -> None:
    """No edge leads out of a dead end, so it takes a center however far it is from the other clients."""
    if not len(edges.tails):
        return
    size, tails, heads = len(edges.vertices), edges.tails.astype(np.intp), edges.heads.astype(np.intp)
    matrix = sparse.csr_matrix((np.ones(len(tails)), (tails, heads)), (size, size))
    _, parts = connected_components(matrix, connection="strong")
    for edge in np.flatnonzero(parts[tails] != parts[heads])[:1]:
        tail, head = edges.vertices[tails[edge]], edges.vertices[heads[edge]]
        warn(
            f"one-way edges lead from {tail!r} to {head!r} but not back, and a dead end takes a center; "
            "keep the largest strongly connected component, or give directed=False to open them both ways, "
            "or directed=True to keep them"
        )


def _warn_of_unused_lengths(graph: Any) -> None:
    others: set[str] = set()
    for *_, attributes in graph.edges(data=True):
        if "weight" in attributes:
            return
        others.update(repr(name) for name, value in attributes.items() if is_real(value))
    if others:
        warn_of([f"no edge has a 'weight', so every length is 1; weight= can name {', '.join(sorted(others))} or None"])
