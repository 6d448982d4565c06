"""The parameters that the estimator and its model share, under the names that `pyspark.ml` gives them."""

from collections.abc import Callable
from typing import Any, Self

from pyspark.ml.param import Param, Params, TypeConverters
from pyspark.ml.param.shared import (
    HasDistanceMeasure,
    HasFeaturesCol,
    HasMaxBlockSizeInMB,
    HasMaxIter,
    HasPredictionCol,
    HasSeed,
    HasSolver,
    HasTol,
    HasWeightCol,
)

from .._stored import Stored


def _param(name: str, meaning: str, converter: Callable[[Any], Any]) -> "Param[Any]":
    return Param(Params._dummy(), name, meaning, typeConverter=converter)


class _KMeansParams(
    Stored,
    HasDistanceMeasure,
    HasFeaturesCol,
    HasMaxBlockSizeInMB,
    HasMaxIter,
    HasPredictionCol,
    HasSeed,
    HasSolver,
    HasTol,
    HasWeightCol,
):
    k = _param("k", "the most centers to return.", TypeConverters.toInt)
    effort = _param("effort", "the amount of swap search on the driver, 0 for none.", TypeConverters.toFloat)
    initMode = _param("initMode", "not used: the start comes from the summary.", TypeConverters.toString)
    initSteps = _param("initSteps", "not used: the start comes from the summary.", TypeConverters.toInt)
    intermediateStorageLevel = _param(
        "intermediateStorageLevel", "the StorageLevel of the packed rows during a fit.", TypeConverters.toString
    )

    def __init__(self) -> None:
        super().__init__()
        self._setDefault(
            k=2,
            effort=1.0,
            seed=0,
            maxIter=20,
            tol=1e-4,
            distanceMeasure="euclidean",
            initMode="k-means||",
            initSteps=2,
            solver="auto",
            maxBlockSizeInMB=0.0,
            intermediateStorageLevel="MEMORY_AND_DISK",
        )

    def getK(self) -> int:
        return int(self.getOrDefault(self.k))

    def getEffort(self) -> float:
        return float(self.getOrDefault(self.effort))

    def getInitMode(self) -> str:
        return str(self.getOrDefault(self.initMode))

    def getInitSteps(self) -> int:
        return int(self.getOrDefault(self.initSteps))

    def getIntermediateStorageLevel(self) -> str:
        return str(self.getOrDefault(self.intermediateStorageLevel))

    def setFeaturesCol(self, value: str) -> Self:
        return self._set(featuresCol=value)

    def setPredictionCol(self, value: str) -> Self:
        return self._set(predictionCol=value)

    def _is_cosine(self) -> bool:
        return self.getDistanceMeasure() == "cosine"
