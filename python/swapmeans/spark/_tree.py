"""Merging the results of partitions as a tree."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from pyspark import RDD

T = TypeVar("T")

# The most results that one task, or the driver, holds.
FAN_IN = 8


def gathered(rdd: "RDD[Any]", work: Callable[[Iterable[Any]], T | None], merge: Callable[[list[T]], T]) -> list[T]:
    """Runs `work` on each partition, and merges the results until at most `FAN_IN` are left for the driver.

    Unlike `treeReduce` it merges in the order of the partitions, so neither timing nor a retry changes the result.
    """

    def numbered(index: int, rows: Iterable[Any]) -> list[tuple[int, T]]:
        return [] if (result := work(rows)) is None else [(index, result)]

    def merged(index: int, results: Iterable[tuple[int, T]]) -> list[tuple[int, T]]:
        ordered = [result for _, result in sorted(results, key=lambda pair: pair[0])]
        return [(index, merge(ordered))] if ordered else []

    level = rdd.mapPartitionsWithIndex(numbered)
    while (width := level.getNumPartitions()) > FAN_IN:
        level = level.partitionBy(-(-width // FAN_IN), lambda index: index // FAN_IN).mapPartitionsWithIndex(merged)
    return [result for _, result in level.collect()]
