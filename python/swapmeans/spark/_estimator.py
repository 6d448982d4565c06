"""The estimator: its parameters checked, and the rows handed to the training."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, Self

from pyspark import StorageLevel, keyword_only
from pyspark.ml import Estimator
from pyspark.ml.util import MLReadable, MLReader, MLWritable, MLWriter
from pyspark.sql import DataFrame

from .._arguments import require
from ._blocks import pack
from ._cells import SCHEMA
from ._columns import check_unused, features_of, weights_of
from ._model import KMeansModel, KMeansSummary
from ._params import _KMeansParams
from ._saving import Reader, Writer
from ._training import Plan, train


@contextmanager
def _persisted(blocks: DataFrame, level: StorageLevel) -> Iterator[None]:
    """Some serverless clusters refuse any call to `persist`, so the level NONE makes none."""
    if not (level.useMemory or level.useDisk or level.useOffHeap):
        yield
        return
    blocks.persist(level)
    try:
        yield
    finally:
        blocks.unpersist()


class KMeans(Estimator[KMeansModel], _KMeansParams, MLReadable["KMeans"], MLWritable):
    """k-means by swap search on a summary, polished on all rows: a drop-in for `pyspark.ml.clustering.KMeans`.

    `effort` is the amount of swap search. Polishing takes at most `maxIter` Lloyd steps, and ends when the next would
    save no more than a share `tol` of the cost. `initMode`, `initSteps`, `solver` and `maxBlockSizeInMB` are not used.
    """

    _input_kwargs: dict[str, Any]

    @keyword_only
    def __init__(
        self,
        *,
        featuresCol: str = "features",
        predictionCol: str = "prediction",
        k: int = 2,
        initMode: str = "k-means||",
        initSteps: int = 2,
        tol: float = 1e-4,
        maxIter: int = 20,
        seed: int | None = None,
        distanceMeasure: str = "euclidean",
        weightCol: str | None = None,
        solver: str = "auto",
        maxBlockSizeInMB: float = 0.0,
        intermediateStorageLevel: str = "MEMORY_AND_DISK",
        effort: float = 1.0,
    ) -> None:
        super().__init__()
        self.setParams(**self._input_kwargs)

    def setParams(self, **params: Any) -> Self:
        """Sets any of the constructor's arguments. None restores the default."""
        for name, value in params.items():
            if value is None:
                self.clear(self.getParam(name))
            else:
                self._set(**{name: value})
        return self

    def setK(self, value: int) -> Self:
        return self._set(k=value)

    def setEffort(self, value: float) -> Self:
        return self._set(effort=value)

    def setSeed(self, value: int) -> Self:
        return self._set(seed=value)

    def setMaxIter(self, value: int) -> Self:
        return self._set(maxIter=value)

    def setTol(self, value: float) -> Self:
        return self._set(tol=value)

    def setDistanceMeasure(self, value: str) -> Self:
        return self._set(distanceMeasure=value)

    def setWeightCol(self, value: str) -> Self:
        return self._set(weightCol=value)

    def setInitMode(self, value: str) -> Self:
        return self._set(initMode=value)

    def setInitSteps(self, value: int) -> Self:
        return self._set(initSteps=value)

    def setSolver(self, value: str) -> Self:
        return self._set(solver=value)

    def setMaxBlockSizeInMB(self, value: float) -> Self:
        return self._set(maxBlockSizeInMB=value)

    def setIntermediateStorageLevel(self, value: str) -> Self:
        return self._set(intermediateStorageLevel=value)

    def write(self) -> MLWriter:
        return Writer(self)

    @classmethod
    def read(cls) -> MLReader[Self]:
        return Reader(cls, lambda spark, path: cls())

    def _plan(self) -> Plan:
        k, effort, steps, tolerance = self.getK(), self.getEffort(), self.getMaxIter(), self.getTol()
        measure = self.getDistanceMeasure()
        require(k >= 1, "k", "at least 1", k)
        require(0 <= effort < math.inf, "effort", "a finite number of at least 0", effort)
        require(steps >= 0, "maxIter", "at least 0", steps)
        require(tolerance >= 0, "tol", "at least 0", tolerance)
        require(measure in ("euclidean", "cosine"), "distanceMeasure", "'euclidean' or 'cosine'", measure)
        return Plan(k, self.getSeed() % 2**64, effort, steps, tolerance, self._is_cosine())

    def _storage_level(self) -> StorageLevel:
        name = self.getIntermediateStorageLevel()
        # Python's data is always serialized, so PySpark has no separate names for those levels.
        level = getattr(StorageLevel, name.replace("_SER", ""), None)
        if not isinstance(level, StorageLevel):
            raise ValueError(f"intermediateStorageLevel must be the name of a StorageLevel, not {name!r}")
        return level

    def _fit(self, dataset: DataFrame) -> KMeansModel:
        plan, level = self._plan(), self._storage_level()
        check_unused(dataset, self.getPredictionCol())
        weights = weights_of(dataset, self.getWeightCol() if self.isDefined(self.weightCol) else None)
        columns = zip(
            [*features_of(dataset, self.getFeaturesCol()), weights],
            ("size", "indices", "values", "weight"),
            strict=True,
        )
        rows = dataset.select(*(column.alias(name) for column, name in columns))
        blocks = rows.mapInArrow(partial(pack, cosine=plan.cosine), SCHEMA)
        with _persisted(blocks, level):
            trained = train(blocks, plan)
        model = self._copyValues(KMeansModel(trained.centers)._resetUid(self.uid))
        model._summary = KMeansSummary(
            k=len(trained.centers),
            trainingCost=trained.cost,
            clusterSizes=trained.sizes,
            numIter=trained.steps,
            featuresCol=self.getFeaturesCol(),
            predictionCol=self.getPredictionCol(),
            predictions=model.transform(dataset),
        )
        return model
