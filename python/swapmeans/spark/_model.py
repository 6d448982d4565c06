"""Fitted centers, and the labelling of rows with them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray
from pyspark.ml import Model
from pyspark.ml.linalg import Vector
from pyspark.ml.util import MLReadable, MLReader, MLWritable, MLWriter
from pyspark.sql import Column, DataFrame
from pyspark.sql.pandas.functions import arrow_udf
from pyspark.sql.types import IntegerType

from ._blocks import checked, nearest, points_of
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

    def clusterCenters(self) -> list[NDArray[np.float64]]:
        """The centers, in the order of their labels."""
        return list(self._centers.copy())

    @property
    def numFeatures(self) -> int:
        return len(self._centers[0])

    @property
    def hasSummary(self) -> bool:
        """A loaded model has none."""
        return self._summary is not None

    @property
    def summary(self) -> KMeansSummary:
        if self._summary is None:
            raise RuntimeError("no training summary is available for a loaded KMeansModel")
        return self._summary

    def predict(self, value: Vector | ArrayLike) -> int:
        """The nearest center of one vector."""
        row = np.asarray(value.toArray() if isinstance(value, Vector) else value, np.float64)
        if row.ndim != 1:
            raise ValueError("predict takes one vector; use transform for many")
        return int(nearest(checked(row[None], self._is_cosine()), self._centers)[0])

    def write(self) -> MLWriter:
        return Writer(self, self._centers)

    @classmethod
    def read(cls) -> MLReader[Self]:
        return Reader(cls, lambda spark, path: cls(read_centers(spark, path)))

    def _transform(self, dataset: DataFrame) -> DataFrame:
        # The function below travels to the executors, so it must not hold the model and its summary.
        centers, cosine, name = self._centers, self._is_cosine(), self.getPredictionCol()
        check_unused(dataset, name)

        def label(features: pa.Array) -> pa.Array:
            present = features.is_valid().to_numpy(zero_copy_only=False)
            labels = np.zeros(len(features), np.int32)
            if present.any():
                labels[present] = nearest(points_of(features.drop_null(), cosine), centers)
            return pa.array(labels, mask=~present)

        # PySpark's stubs demand the kind of function, while PySpark itself warns unless that is left to the hints.
        declare: Callable[..., Callable[[Column], Column]] = arrow_udf
        prediction = declare(label, IntegerType())(features_of(dataset, self.getFeaturesCol()))
        return dataset.withColumn(name, prediction).withMetadata(
            name, {"ml_attr": {"type": "nominal", "num_vals": len(centers)}}
        )
