"""Merging the results of partitions as a tree."""

import pickle
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple, TypeVar

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as sql

from ._cells import SCHEMA, packed, task, unpacked

T = TypeVar("T")

# The most results that one task, or the driver, holds, and the most bytes of them unless they are only two.
MOST_MERGED = 8
MERGED_BYTES = 1 << 27
# About the most that one task sends to the driver. The JVM makes several copies of it on the way.
SENT_BYTES = 1 << 24


def fan_in(result_bytes: int) -> int:
    return min(max(MERGED_BYTES // result_bytes, 2), MOST_MERGED)


class Tree(NamedTuple):
    """A DataFrame of packed objects, and a bound on the numbers of its partitions."""

    leaves: DataFrame
    partitions: int

    def gathered(self, work: Callable[[Iterator[Any]], T | None], merge: Callable[[list[T]], T], size: int) -> list[T]:
        """Runs `work` on each partition, and merges the results, of up to `size` bytes each, until few are left.

        It merges in the order of the partitions, so neither timing nor a retry changes the result.
        """
        level, count = self.leaves.mapInArrow(partial(_worked, work=work), SCHEMA), self.partitions
        width = fan_in(size)
        while count > width:
            count = -(-count // width)
            grouped = level.repartition(count, sql.floor(sql.col("owner") / width)).sortWithinPartitions(
                "owner", "piece"
            )
            level = grouped.mapInArrow(partial(_merged, merge=merge, width=width), SCHEMA)
        if size > SENT_BYTES:
            level = level.repartition(count * -(-size // SENT_BYTES), "owner", "piece")
        cells = sorted(level.collect(), key=lambda cell: (cell.owner, cell.piece))
        return [
            pickle.loads(b"".join(cell.bytes for cell in own)) for _, own in groupby(cells, lambda cell: cell.owner)
        ]


def _worked(batches: Iterable[pa.RecordBatch], work: Callable[[Iterator[Any]], object]) -> Iterator[pa.RecordBatch]:
    if (result := work(value for _, value in unpacked(batches))) is not None:
        yield packed(task(), result)


def _merged(batches: Iterable[pa.RecordBatch], merge: Callable[[list[T]], T], width: int) -> Iterator[pa.RecordBatch]:
    for parent, children in groupby(unpacked(batches), lambda child: child[0] // width):
        yield packed(parent, merge([value for _, value in children]))
