"""Fitted centers, and the labelling of rows with them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray
from pyspark.ml import Model
from pyspark.ml.linalg import Vector
from pyspark.ml.util import MLReadable, MLReader, MLWritable, MLWriter
from pyspark.sql import Column, DataFrame
from pyspark.sql.pandas import functions as vectorized
from pyspark.sql.types import IntegerType

from .._rows import dense
from .._tables import readable
from ._blocks import assigned, checked, points_of, shipped
from ._columns import check_unused, features_of
from ._params import _KMeansParams
from ._saving import Reader, Writer, read_centers


@dataclass(frozen=True, eq=False, kw_only=True)
class KMeansSummary:
    """How a fit went. `trainingCost` is the cost of the model's centers on all rows, and `numIter` the Lloyd steps."""

    k: int
    trainingCost: float
    clusterSizes: list[int]
    numIter: int
    featuresCol: str
    predictionCol: str
    predictions: DataFrame

    @property
    def cluster(self) -> DataFrame:
        """The prediction column alone."""
        return self.predictions.select(self.predictionCol)


class KMeansModel(Model, _KMeansParams, MLReadable["KMeansModel"], MLWritable):
    """What `KMeans.fit` and `KMeansModel.load` return."""

    def __init__(self, centers: NDArray[np.float64]) -> None:
        super().__init__()
        self._centers = centers
        self._summary: KMeansSummary | None = None

    def __repr__(self) -> str:
        return f"KMeansModel: uid={self.uid}, k={len(self._centers)}, numFeatures={self.numFeatures}"

    def __getstate__(self) -> dict[str, Any]:
        """The summary holds a DataFrame, which belongs to its session."""
        return {**super().__getstate__(), "_summary": None}

    def __copy__(self) -> Self:
        """Unlike a pickle, a copy stays in its session."""
        copy = object.__new__(type(self))
        vars(copy).update(vars(self))
        return copy

    def clusterCenters(self) -> list[NDArray[np.float64]]:
        """The centers, in the order of their labels."""
        return list(self._centers.copy())

    @property
    def numFeatures(self) -> int:
        return len(self._centers[0])

    @property
    def hasSummary(self) -> bool:
        """A loaded or unpickled model has none."""
        return self._summary is not None

    @property
    def summary(self) -> KMeansSummary:
        if self._summary is None:
            raise RuntimeError("no training summary is available for a loaded KMeansModel")
        return self._summary

    def predict(self, value: Vector | ArrayLike) -> int:
        """The nearest center of one vector."""
        row = np.asarray(value.toArray() if isinstance(value, Vector) else readable("value", value), np.float64)
        if row.ndim != 1:
            raise ValueError("predict takes one vector; use transform for many")
        return int(assigned(checked(row[None], self._is_cosine()), None, self._centers)["labels"][0])

    def write(self) -> MLWriter:
        return Writer(self, self._centers)

    @classmethod
    def read(cls) -> MLReader[Self]:
        return Reader(cls, lambda spark, path: cls(read_centers(spark, path)))

    def _transform(self, dataset: DataFrame) -> DataFrame:
        name = self.getPredictionCol()
        check_unused(dataset, name)
        prediction = _labeller(self._centers, self._is_cosine())(*features_of(dataset, self.getFeaturesCol()))
        return dataset.withColumn(name, prediction).withMetadata(
            name, {"ml_attr": {"type": "nominal", "num_vals": len(self._centers)}}
        )


def _labeller(centers: NDArray[np.float64], cosine: bool) -> Callable[..., Column]:
    """A function of the parts of the features. It travels to the executors, so it holds no model."""
    sent = shipped(centers)

    def label(sizes: pa.Array, indices: pa.Array, values: pa.Array) -> pa.Array:
        present, labels = values.is_valid(), np.zeros(len(values), np.int32)
        is_present = present.to_numpy(zero_copy_only=False)
        if is_present.any():
            points = points_of(sizes.filter(present), indices.filter(present), values.filter(present), cosine)
            labels[is_present] = assigned(points, None, dense(sent))["labels"]
        return pa.array(labels, mask=~is_present)

    def label_series(sizes: pd.Series, indices: pd.Series, values: pd.Series) -> pd.Series:
        kinds = (pa.int32(), pa.list_(pa.int32()), pa.list_(pa.float64()))
        parts = (
            pa.array(part, kind, from_pandas=True) for part, kind in zip((sizes, indices, values), kinds, strict=True)
        )
        return label(*parts).to_pandas()

    # Before PySpark 4.1 the batches come only through pandas.
    has_arrow = hasattr(vectorized, "arrow_udf")
    declare: Callable[..., Callable[..., Column]] = getattr(vectorized, "arrow_udf" if has_arrow else "pandas_udf")
    return declare(label if has_arrow else label_series, IntegerType())
