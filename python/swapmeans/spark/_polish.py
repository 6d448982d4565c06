"""The later passes: each totals the true cost of the centers, and finds where their rows pull them."""

from collections.abc import Iterable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._distances import unit_rows
from ._blocks import Block, nearest, regrouped, unpack


class Tally(NamedTuple):
    """The sum of weight times squared distance, and for each center the sums over its rows."""

    cost: float
    sizes: NDArray[np.intp]
    weights: NDArray[Any]
    # Weighted offsets from the center, which keep their digits far from the origin.
    pulls: NDArray[np.float64]

    def plus(self, other: "Tally") -> "Tally":
        return Tally(
            self.cost + other.cost, self.sizes + other.sizes, self.weights + other.weights, self.pulls + other.pulls
        )


def merge_tallies(tallies: Iterable[Tally]) -> Tally:
    return reduce(Tally.plus, tallies)


def tally_block(block: Block, centers: NDArray[np.float64]) -> Tally:
    labels, k, rows = nearest(block.points, centers), len(centers), len(block.points)
    offsets = block.points - centers[labels]
    membership = sparse.csc_array((block.weights, labels, np.arange(rows + 1)), shape=(k, rows))
    cost = np.sum(block.weights * np.einsum("ij,ij->i", offsets, offsets))
    return Tally(float(cost), np.bincount(labels, minlength=k), membership.sum(axis=1), membership @ offsets)


def tally_partition(rows: Iterable[Any], centers: NDArray[np.float64]) -> Tally | None:
    total = None
    for block in regrouped(unpack(rows)):
        tally = tally_block(block, centers)
        total = tally if total is None else total.plus(tally)
    return total


def lloyd_step(centers: NDArray[np.float64], tally: Tally, cosine: bool) -> tuple[NDArray[np.float64], float]:
    """The best centers for the present labels, and the cost that they save even before any row changes its label."""
    moved = centers + tally.pulls / np.where(tally.weights > 0, tally.weights, 1.0)[:, None]
    stiffness = tally.weights
    if cosine:
        lengths = np.linalg.norm(moved, axis=1)
        moved, stiffness = unit_rows(np.where(lengths[:, None] > 0, moved, centers)), stiffness * lengths
    return moved, float(np.sum(stiffness * np.square(moved - centers).sum(axis=1)))
