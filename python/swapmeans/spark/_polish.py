"""The later passes: each totals the true cost of the centers, and finds where their rows pull them."""

from collections.abc import Iterable
from functools import reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._rows import Rows, dense, membership, unit_rows
from ._blocks import Block, assigned, regrouped


class Tally(NamedTuple):
    """The sum of weight times squared distance, and for each center the sums over its rows."""

    cost: float
    sizes: NDArray[np.intp]
    weights: NDArray[Any]
    # Weighted offsets from the center, which keep their digits far from the origin.
    pulls: NDArray[np.float64] | float
    # Offsets would make sparse rows dense, so those give their weighted sums, and their part of the weights.
    sums: Rows
    summed: NDArray[Any] | float

    def plus(self, other: "Tally") -> "Tally":
        return Tally._make(map(add, self, other))


def merge_tallies(tallies: Iterable[Tally]) -> Tally:
    return reduce(Tally.plus, tallies)


def tally_block(block: Block, centers: NDArray[np.float64]) -> Tally:
    (points, weights), k = block, len(centers)
    is_sparse, has_weight = sparse.issparse(points), weights.any()
    nearest = assigned(points, weights if has_weight else None, centers)
    labels, cost = nearest["labels"], nearest["cost"] if has_weight else 0.0
    members = membership(labels, weights, k)
    sizes, totals = np.bincount(labels, minlength=k), members.sum(axis=1)
    if is_sparse:
        return Tally(cost, sizes, totals, 0.0, sparse.csr_array(members @ points), totals)
    return Tally(cost, sizes, totals, members @ (points - centers[labels]), sparse.csr_array(centers.shape), 0.0)


def tally_partition(blocks: Iterable[Block], centers: Rows) -> Tally | None:
    total, centers = None, dense(centers)
    for block in regrouped(blocks):
        tally = tally_block(block, centers)
        total = tally if total is None else total.plus(tally)
    return total


def lloyd_step(centers: NDArray[np.float64], tally: Tally, cosine: bool) -> tuple[NDArray[np.float64], float]:
    """The best centers for the present labels, and the cost that they save even before any row changes its label."""
    pulls = tally.pulls + (dense(tally.sums) - np.reshape(tally.summed, (-1, 1)) * centers)
    moved = centers + pulls / np.where(tally.weights > 0, tally.weights, 1.0)[:, None]
    stiffness = tally.weights
    if cosine:
        lengths = np.linalg.norm(moved, axis=1)
        moved, stiffness = unit_rows(np.where(lengths[:, None] > 0, moved, centers)), stiffness * lengths
    return moved, float(np.sum(stiffness * np.square(moved - centers).sum(axis=1)))
