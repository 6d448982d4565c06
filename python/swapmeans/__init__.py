"""k-means, k-median and facility location by swap search, on points and on graphs."""

from ._core import __version__
from ._estimators import FacilityLocation, KMedian, KMedoids
from ._graph import GraphSolution, fit_graph
from ._kmeans import KMeans
from ._progress import Progress
from ._stream import MiniBatchKMeans

__all__ = [
    "FacilityLocation",
    "GraphSolution",
    "KMeans",
    "KMedian",
    "KMedoids",
    "MiniBatchKMeans",
    "Progress",
    "__version__",
    "fit_graph",
]
