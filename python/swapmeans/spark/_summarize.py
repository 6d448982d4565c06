"""The first pass: a summary of the rows whose size does not depend on their number."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
from scipy import sparse

from .. import _core
from .._rows import for_core
from ._blocks import Block, joined, regrouped, task_choices
from ._tree import fan_in

MAX_SUMMARY_VALUES = 1 << 23
# The most nonzeros that the mean of some sparse rows keeps. It would else gain more with every row.
SPARSE_MEAN_VALUES = 1 << 9


def summary_rows(k: int, dim: int) -> int:
    """Twice the detail that the swap search uses, unless wide rows make that too heavy."""
    return max(4 * k, min(max(64 * k, 1 << 14), MAX_SUMMARY_VALUES // (dim + 1)))


def summary_bytes(k: int, dim: int) -> int:
    return 8 * (dim + 1) * summary_rows(k, dim)


def _size(k: int, block: Block) -> int:
    dim = block.points.shape[1]
    return summary_rows(k, min(dim, SPARSE_MEAN_VALUES) if sparse.issparse(block.points) else dim)


def merge_summaries(blocks: list[Block], k: int) -> Block:
    rows = (blocks[0] if len(blocks) == 1 else joined(blocks)).with_weight()
    if len(rows.weights) <= (size := _size(k, rows)):
        return rows
    values, weights = _core.summarize(for_core(rows.points), rows.weights, size, task_choices())
    if not isinstance(values, tuple):
        return Block(np.asarray(values, np.float64), weights)
    starts, columns, data, width = values
    owners = np.repeat(np.arange(len(weights)), np.diff(starts))
    largest_first = np.lexsort((-np.abs(data), owners))
    kept = np.sort(largest_first[np.arange(len(data)) - starts[owners] < SPARSE_MEAN_VALUES])
    return Block(sparse.csr_array((data[kept], (owners[kept], columns[kept])), (len(weights), width)), weights)


def summarize_partition(blocks: Iterator[Block], k: int) -> Block | None:
    """Streams, so a partition may be larger than a worker's memory."""
    if (first := next(blocks, None)) is None:
        return None
    summaries: list[Block] = []
    width = fan_in(summary_bytes(k, first.points.shape[1]))
    for block in regrouped(chain([first], blocks), min(width, 4) * _size(k, first)):
        if len(summaries) == width:
            summaries = [merge_summaries(summaries, k)]
        summaries.append(merge_summaries([block], k))
    return merge_summaries(summaries, k)
