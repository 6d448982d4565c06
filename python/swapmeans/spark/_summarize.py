"""The first pass: a summary of the rows whose size does not depend on their number."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np

from .. import _core
from ._blocks import Block, joined, regrouped, task_choices, unpack
from ._tree import FAN_IN

MAX_SUMMARY_VALUES = 1 << 23


def summary_rows(k: int, dim: int) -> int:
    """Twice the detail that the swap search uses, unless wide rows make that too heavy."""
    return max(4 * k, min(max(64 * k, 1 << 14), MAX_SUMMARY_VALUES // (dim + 1)))


def merge_summaries(blocks: list[Block], k: int) -> Block:
    rows = joined(blocks).with_weight()
    dim = rows.points.shape[1]
    if len(rows.points) <= (size := summary_rows(k, dim)):
        return rows
    values, weights = _core.summarize(rows.points, rows.weights, size, task_choices())
    return Block(np.asarray(values, np.float64), weights)


def summarize_partition(rows: Iterable[Any], k: int) -> Block | None:
    """Streams, so a partition may be larger than a worker's memory."""
    blocks = unpack(rows)
    if (first := next(blocks, None)) is None:
        return None
    summaries: list[Block] = []
    for block in regrouped(chain([first], blocks), 4 * summary_rows(k, first.points.shape[1])):
        if len(summaries) == FAN_IN:
            summaries = [merge_summaries(summaries, k)]
        summaries.append(merge_summaries([block], k))
    return merge_summaries(summaries, k)
