"""On the driver: summarize, search, polish."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyspark.sql import DataFrame
from pyspark.sql import functions as sql
from sklearn.utils.extmath import row_norms

from .. import _arguments, _core
from .._notes import warn, warn_of
from .._rows import for_core
from ._blocks import BadRowsError, Block, check_one_length, joined, shipped
from ._polish import lloyd_step, merge_tallies, tally_partition
from ._summarize import merge_summaries, summarize_partition, summary_bytes
from ._tree import Tree

# Spark's default memory for an executor.
LARGE_CENTERS_BYTES = 1 << 30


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


def train(blocks: DataFrame, plan: Plan) -> Trained:
    with _plain_data_errors():
        placed = blocks.select(sql.spark_partition_id().alias("partition"), "owner")
        last, narrowest, dim = placed.agg(sql.max("partition"), sql.min("owner"), sql.max("owner")).collect()[0]
        if last is None:
            raise ValueError("there are no rows to cluster")
        check_one_length([narrowest, dim])
        if (size := 8 * plan.k * dim) > LARGE_CENTERS_BYTES:
            warn(f"each task and the driver will hold {size >> 20} MiB of dense centers; lower k or the features' size")
        tree, k = Tree(blocks, last + 1), plan.k
        summarize, merge = partial(summarize_partition, k=k), partial(merge_summaries, k=k)
        return _polish(tree, _search(joined(tree.gathered(summarize, merge, summary_bytes(k, dim))), plan), plan)


def _search(summary: Block, plan: Plan) -> NDArray[np.float64]:
    points, weights = summary
    if len(weights) == 0:
        raise ValueError("every weight is zero, so there is nothing to cluster")
    if plan.cosine:
        # Unit rows pull a center as their mean's direction does, with their weight times that mean's length.
        points, weights = Block(points, weights * row_norms(points)).with_weight()
    choices = {
        "clusters": plan.k,
        "seed": plan.seed,
        "effort": plan.effort,
        "metric": "cosine" if plan.cosine else "euclidean",
        "threads": _arguments.threads(),
        "labels": False,
        # A GPU rounds in its own way, and the same seed must give the same model on any driver.
        "device": "cpu",
    }
    solution = _core.fit(for_core(points), weights, choices)
    centers = solution["centers"].reshape(-1, points.shape[1])
    warn_of(solution["notes"], found=len(centers), promised=plan.k, name="k")
    return centers


def _polish(tree: Tree, centers: NDArray[np.float64], plan: Plan) -> Trained:
    """Ends on a pass that moves nothing, so the cost is that of the centers returned."""
    steps = 0
    while True:
        work = partial(tally_partition, centers=shipped(centers))
        tally = merge_tallies(tree.gathered(work, merge_tallies, centers.nbytes))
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
    except BadRowsError as failure:
        raise ValueError(str(failure)) from None
    except Exception as failure:
        if found := re.search(rf"{BadRowsError.__name__}: (.+)", str(failure)):
            raise ValueError(found[1]) from None
        raise
