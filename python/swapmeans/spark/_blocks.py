"""On the executors: Arrow batches checked and turned into blocks of weighted rows."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyspark import TaskContext
from scipy import sparse
from sklearn.preprocessing import normalize

from .. import _core
from .._arguments import borrowable
from .._model import prepare
from .._rows import Rows, for_core, unit_rows
from ._cells import packed

# The coordinates that a task works on at once.
BLOCK_VALUES = 1 << 22


class BadRowsError(ValueError):
    """A fault in the data, which the driver picks out of a failed job's report by this name."""


class Block(NamedTuple):
    points: Rows
    weights: NDArray[np.float64]

    def with_weight(self) -> Block:
        kept = self.weights > 0
        return self if kept.all() else Block(self.points[kept], self.weights[kept])


def values_in(points: Rows) -> int:
    """Those that are stored, and at least one a row."""
    return int(max(points.size, points.shape[0]))


def check_one_length(lengths: Iterable[int]) -> None:
    if len(found := sorted(set(lengths))) > 1:
        raise BadRowsError(f"the features must have one length, but some have {found[0]} values and some {found[-1]}")


def joined(blocks: list[Block]) -> Block:
    check_one_length(block.points.shape[1] for block in blocks)
    points = [block.points for block in blocks]
    is_sparse = any(map(sparse.issparse, points))
    stacked = sparse.vstack([sparse.csr_array(part) for part in points], "csr") if is_sparse else np.concatenate(points)
    return Block(stacked, np.concatenate([block.weights for block in blocks]))


def regrouped(blocks: Iterable[Block], least_rows: int = 0) -> Iterator[Block]:
    """Joins small blocks, so that a call to the core is worth its set-up."""
    pending: list[Block] = []
    rows = values = 0
    for block in blocks:
        pending.append(block)
        rows, values = rows + len(block.weights), values + values_in(block.points)
        if rows >= least_rows and values >= BLOCK_VALUES:
            whole, pending, rows, values = joined(pending), [], 0, 0
            yield whole
    if pending:
        yield joined(pending)


def checked(points: Rows, cosine: bool) -> Rows:
    """Rows for the cosine measure get length 1, after which the nearest center is the Euclidean one."""
    is_sparse = sparse.issparse(points)
    if points.shape[1] == 0:
        raise BadRowsError("some features are empty")
    if not np.isfinite(points.data if is_sparse else points).all():
        raise BadRowsError("some features hold a null, NaN or infinite value; drop or fill those rows")
    if cosine and not (points != 0).sum(axis=1).all():
        raise BadRowsError("some features are all zeros, so they have no direction for the cosine measure")
    if is_sparse:
        # The first scaling keeps the squares in range.
        return normalize(normalize(points, "max")) if cosine else points
    return unit_rows(points) if cosine else borrowable(points)


def points_of(sizes: pa.Array, indices: pa.Array, values: pa.Array, cosine: bool) -> Rows:
    """Takes the parts of at least one vector, with no null `values`. A dense one has no size and no `indices`."""
    lengths = pc.list_value_length(values)
    widths = pc.min_max(pc.coalesce(sizes, lengths)).as_py()
    check_one_length(widths.values())
    data, shape = values.flatten().to_numpy(zero_copy_only=False), (len(values), widths["max"])
    if sizes.null_count == len(sizes):
        return checked(data.reshape(shape), cosine)
    counts, is_dense = lengths.to_numpy(), sizes.is_null().to_numpy(zero_copy_only=False)
    starts = np.append(0, np.cumsum(counts))
    columns = np.arange(len(data)) - np.repeat(starts[:-1], counts)
    columns[np.repeat(~is_dense, counts)] = indices.flatten().to_numpy()
    return checked(sparse.csr_array((data, columns, starts), shape=shape), cosine)


def pack(batches: Iterable[pa.RecordBatch], cosine: bool) -> Iterator[pa.RecordBatch]:
    """Packs each batch of features and weights, so that later passes cost the JVM nothing by the row.

    A block's owner is the length of its rows, which the driver needs for its plan.
    """
    for batch in batches:
        if batch.num_rows == 0:
            continue
        sizes, indices, values, weights = batch.columns
        weights = weights.to_numpy(zero_copy_only=False)
        if values.null_count:
            raise BadRowsError("some features are null; drop those rows first, as with dropna()")
        if not (np.isfinite(weights) & (weights >= 0)).all():
            raise BadRowsError("some weights are null, NaN, infinite or negative")
        points = points_of(sizes, indices, values, cosine)
        yield packed(points.shape[1], Block(points, weights))


def task_choices() -> dict[str, object]:
    """A task keeps to the cores that Spark gave it."""
    task = TaskContext.get()
    return {"threads": max(1, int(task.cpus())) if task else 1, "device": "cpu"}


def shipped(centers: NDArray[np.float64]) -> Rows:
    """Centers as they travel to each task: those of sparse rows are mostly zeros."""
    return sparse.csr_array(centers) if 3 * np.count_nonzero(centers) < centers.size else centers


def assigned(points: Rows, weights: NDArray[np.float64] | None, centers: NDArray[np.float64]) -> _core.Prediction:
    if points.shape[1] != centers.shape[1]:
        raise BadRowsError(f"some features have {points.shape[1]} values, but the centers have {centers.shape[1]}")
    choices = task_choices()
    return prepare(centers, choices).predict(for_core(points), weights, choices)
