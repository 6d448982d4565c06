"""Saved estimators and models: Spark's usual metadata with a format version, and the centers as Parquet."""

import posixpath
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyspark.ml.util import DefaultParamsReader, DefaultParamsWriter, MLReader, MLWriter
from pyspark.sql import SparkSession

from .._stored import FORMAT, FORMAT_KEY, check_format

T = TypeVar("T", bound=Any)


class Writer(MLWriter):
    def __init__(self, instance: Any, centers: NDArray[np.float64] | None = None) -> None:
        super().__init__()
        self.instance, self.centers = instance, centers

    def saveImpl(self, path: str) -> None:
        DefaultParamsWriter.saveMetadata(self.instance, path, self.sparkSession, {FORMAT_KEY: FORMAT})
        if self.centers is not None:
            table = pa.table({"cluster": np.arange(len(self.centers)), "center": list(self.centers)})
            self.sparkSession.createDataFrame(table).coalesce(1).write.parquet(posixpath.join(path, "data"))


def read_centers(spark: SparkSession, path: str) -> NDArray[np.float64]:
    table = spark.read.parquet(posixpath.join(path, "data")).toArrow().sort_by("cluster")
    return np.array(table["center"].to_pylist(), np.float64)


class Reader(MLReader[T], Generic[T]):
    def __init__(self, kind: type[T], create: Callable[[SparkSession, str], T]) -> None:
        super().__init__()
        self.kind, self.create = kind, create

    def load(self, path: str) -> T:
        metadata = DefaultParamsReader.loadMetadata(path, self.sparkSession)
        if metadata["class"] != (expected := f"{self.kind.__module__}.{self.kind.__name__}"):
            raise ValueError(f"{path} holds a {metadata['class']}, not a {expected}")
        check_format(metadata.get(FORMAT_KEY))
        instance = self.create(self.sparkSession, path)
        instance._resetUid(metadata["uid"])
        DefaultParamsReader.getAndSetParams(instance, metadata)
        return instance
