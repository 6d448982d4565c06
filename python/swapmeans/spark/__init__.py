"""k-means on Spark: a drop-in for `pyspark.ml.clustering.KMeans`."""

from importlib.util import find_spec

if _missing := [name for name in ("pyspark", "pyarrow", "pandas") if find_spec(name) is None]:
    raise ImportError(f"swapmeans.spark needs {', '.join(_missing)}; install the extra swapmeans[spark]")

from ._estimator import KMeans
from ._model import KMeansModel, KMeansSummary

__all__ = ["KMeans", "KMeansModel", "KMeansSummary"]
