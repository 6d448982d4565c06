"""On the executors: Arrow batches checked and turned into blocks of weighted rows."""

import pickle
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyspark import TaskContext

from .. import _core
from .._arguments import borrowable
from .._distances import unit_rows

# The coordinates that a task works on at once.
BLOCK_VALUES = 1 << 22


class BadRowsError(ValueError):
    """A fault in the data, which the driver picks out of a failed job's report by this name."""


class Block(NamedTuple):
    points: NDArray[Any]
    weights: NDArray[np.float64]

    def with_weight(self) -> "Block":
        kept = self.weights > 0
        return self if kept.all() else Block(self.points[kept], self.weights[kept])


def check_one_length(lengths: Iterable[int]) -> None:
    if len(found := sorted(set(lengths))) > 1:
        raise BadRowsError(f"the features must have one length, but some have {found[0]} values and some {found[-1]}")


def joined(blocks: list[Block]) -> Block:
    check_one_length(block.points.shape[1] for block in blocks)
    return Block(*(np.concatenate(parts) for parts in zip(*blocks, strict=True)))


def regrouped(blocks: Iterable[Block], least_rows: int = 0) -> Iterator[Block]:
    """Joins small blocks, so that a call to the core is worth its set-up."""
    pending: list[Block] = []
    rows = 0
    for block in blocks:
        pending.append(block)
        rows += len(block.points)
        if rows >= max(least_rows, BLOCK_VALUES // block.points.shape[1]):
            yield joined(pending)
            pending, rows = [], 0
    if pending:
        yield joined(pending)


def checked(points: NDArray[Any], cosine: bool) -> NDArray[Any]:
    """Rows for the cosine measure get length 1, after which the nearest center is the Euclidean one."""
    if points.shape[1] == 0:
        raise BadRowsError("some features are empty")
    if not np.isfinite(points).all():
        raise BadRowsError("some features hold a null, NaN or infinite value; drop or fill those rows")
    if cosine and not points.any(axis=1).all():
        raise BadRowsError("some features are all zeros, so they have no direction for the cosine measure")
    return unit_rows(points) if cosine else borrowable(points)


def points_of(features: pa.Array, cosine: bool) -> NDArray[Any]:
    """Takes at least one list of floats, none of them null."""
    lengths = pc.min_max(pc.list_value_length(features)).as_py()
    check_one_length(lengths.values())
    return checked(features.flatten().to_numpy(zero_copy_only=False).reshape(len(features), lengths["max"]), cosine)


def pack(batches: Iterable[pa.RecordBatch], cosine: bool) -> Iterator[pa.RecordBatch]:
    """Makes each batch of features and weights one binary cell, so later passes cost the JVM nothing by the row."""
    for batch in batches:
        if batch.num_rows == 0:
            continue
        features, weights = batch.column(0), batch.column(1).to_numpy(zero_copy_only=False)
        if features.null_count:
            raise BadRowsError("some features are null; drop those rows first, as with dropna()")
        if not (np.isfinite(weights) & (weights >= 0)).all():
            raise BadRowsError("some weights are null, NaN, infinite or negative")
        yield pa.record_batch({"block": [pickle.dumps(Block(points_of(features, cosine), weights))]})


def unpack(rows: Iterable[Any]) -> Iterator[Block]:
    return (pickle.loads(row[0]) for row in rows)


def task_choices() -> dict[str, object]:
    """A task keeps to the cores that Spark gave it."""
    task = TaskContext.get()
    return {"threads": max(1, int(task.cpus())) if task else 1, "device": "cpu"}


def nearest(points: NDArray[Any], centers: NDArray[np.float64]) -> NDArray[np.int32]:
    if points.shape[1] != centers.shape[1]:
        raise BadRowsError(f"some features have {points.shape[1]} values, but the centers have {centers.shape[1]}")
    return _core.predict(points, None, centers.ravel(), task_choices())["labels"]
