"""On the driver: summarize, search, polish."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyspark import RDD

from .. import _arguments, _core
from .._notes import warn_of
from ._blocks import BadRowsError, Block, joined
from ._polish import lloyd_step, merge_tallies, tally_partition
from ._summarize import merge_summaries, summarize_partition
from ._tree import gathered


class Plan(NamedTuple):
    k: int
    seed: int
    effort: float
    max_steps: int
    tolerance: float
    cosine: bool


class Trained(NamedTuple):
    centers: NDArray[np.float64]
    cost: float
    sizes: list[int]
    steps: int


def train(blocks: "RDD[Any]", plan: Plan) -> Trained:
    with _plain_data_errors():
        summaries = gathered(blocks, partial(summarize_partition, k=plan.k), partial(merge_summaries, k=plan.k))
        if not summaries:
            raise ValueError("there are no rows to cluster")
        return _polish(blocks, _search(joined(summaries), plan), plan)


def _search(summary: Block, plan: Plan) -> NDArray[np.float64]:
    points, weights = summary
    if len(points) == 0:
        raise ValueError("every weight is zero, so there is nothing to cluster")
    if plan.cosine:
        # Unit rows pull a center as their mean's direction does, with their weight times that mean's length.
        points, weights = Block(points, weights * np.linalg.norm(points, axis=1)).with_weight()
    choices = {
        "clusters": plan.k,
        "seed": plan.seed,
        "effort": plan.effort,
        "metric": "cosine" if plan.cosine else "euclidean",
        "threads": _arguments.threads(),
        "labels": False,
    }
    solution = _core.fit(points, weights, choices)
    centers = solution["centers"].reshape(-1, points.shape[1])
    warn_of(solution["notes"], short_of_centers=len(centers) < plan.k)
    return centers


def _polish(blocks: "RDD[Any]", centers: NDArray[np.float64], plan: Plan) -> Trained:
    """Ends on a pass that moves nothing, so the cost is that of the centers returned."""
    steps = 0
    while True:
        tally = merge_tallies(gathered(blocks, partial(tally_partition, centers=centers), merge_tallies))
        if not np.isfinite(tally.cost):
            raise ValueError("the cost is too large for a 64-bit float; rescale the data or the weights")
        moved, saving = lloyd_step(centers, tally, plan.cosine)
        if steps == plan.max_steps or saving <= plan.tolerance * tally.cost or np.array_equal(moved, centers):
            # Spark's cosine distance, 1 - cosine, is half the squared distance between unit rows.
            return Trained(centers, tally.cost / 2 if plan.cosine else tally.cost, tally.sizes.tolist(), steps)
        centers, steps = moved, steps + 1


@contextmanager
def _plain_data_errors() -> Iterator[None]:
    """Spark reports an executor's exception as text inside pages of stack traces."""
    try:
        yield
    except Exception as failure:
        if found := re.search(rf"{BadRowsError.__name__}: (.+)", str(failure)):
            raise ValueError(found[1]) from None
        raise
