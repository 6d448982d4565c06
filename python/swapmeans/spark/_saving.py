"""Saved estimators and models: Spark's usual metadata with a format version, and the centers as Parquet.

Both go through DataFrames, which every version of Spark and every kind of session has.
"""

import json
import posixpath
import time
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray
from pyspark.ml.util import DefaultParamsReader, MLReader, MLWriter
from pyspark.sql import SparkSession

from .._stored import FORMAT, FORMAT_KEY, check_format

T = TypeVar("T", bound=Any)


def _full_name(kind: type) -> str:
    return f"{kind.__module__}.{kind.__name__}"


class Writer(MLWriter):
    def __init__(self, instance: Any, centers: NDArray[np.float64] | None = None) -> None:
        super().__init__()
        self.instance, self.centers = instance, centers

    def _handleOverwrite(self, path: str) -> None:
        """Spark's way needs the JVM. Without it, each part replaces its own folder."""
        if hasattr(self.sparkSession, "_jsc"):
            super()._handleOverwrite(path)

    def saveImpl(self, path: str) -> None:
        spark, instance, mode = self.sparkSession, self.instance, "overwrite" if self.shouldOverwrite else "error"
        metadata = {
            "class": _full_name(type(instance)),
            "timestamp": round(1000 * time.time()),
            "sparkVersion": spark.version,
            "uid": instance.uid,
            "paramMap": {
                param.name: instance.getOrDefault(param) for param in instance.params if instance.isSet(param)
            },
            "defaultParamMap": {param.name: value for param, value in instance._defaultParamMap.items()},
            FORMAT_KEY: FORMAT,
        }
        line = spark.createDataFrame([(json.dumps(metadata),)], "value string")
        line.coalesce(1).write.mode(mode).text(posixpath.join(path, "metadata"))
        if self.centers is not None:
            centers = spark.createDataFrame(
                list(enumerate(self.centers.tolist())), "cluster long, center array<double>"
            )
            centers.coalesce(1).write.mode(mode).parquet(posixpath.join(path, "data"))


def read_centers(spark: SparkSession, path: str) -> NDArray[np.float64]:
    rows = sorted(spark.read.parquet(posixpath.join(path, "data")).collect(), key=lambda row: row.cluster)
    return np.array([row.center for row in rows], np.float64)


class Reader(MLReader[T], Generic[T]):
    def __init__(self, kind: type[T], create: Callable[[SparkSession, str], T]) -> None:
        super().__init__()
        self.kind, self.create = kind, create

    def load(self, path: str) -> T:
        metadata = json.loads(self.sparkSession.read.text(posixpath.join(path, "metadata")).collect()[0].value)
        if metadata["class"] != (expected := _full_name(self.kind)):
            raise ValueError(f"{path} holds a {metadata['class']}, not a {expected}")
        check_format(metadata.get(FORMAT_KEY))
        instance = self.create(self.sparkSession, path)
        instance._resetUid(metadata["uid"])
        DefaultParamsReader.getAndSetParams(instance, metadata)
        return instance
