from collections.abc import Mapping
from typing import Any, NotRequired, TypedDict, type_check_only

import numpy as np
from numpy.typing import NDArray

from ._rows import CoreRows

__version__: str

@type_check_only
class Stage(TypedDict):
    name: str
    device: str
    seconds: float
    multiply_adds: int

@type_check_only
class Traffic(TypedDict):
    up: int
    down: int
    waits: int

@type_check_only
class SweepEntry(TypedDict):
    k: int
    cost: float
    silhouette: float | None

@type_check_only
class LloydStep(TypedDict):
    cost: float
    moved: int
    shift: float
    is_settled: bool

@type_check_only
class Prediction(TypedDict):
    labels: NDArray[np.int32]
    distances: NDArray[np.float64]
    cost: float
    notes: list[str]

@type_check_only
class Solution(Prediction):
    centers: NDArray[Any]
    loads: NDArray[np.float64]
    lower_bound: float | None
    stopped: str
    swaps: int
    device: str
    traffic: Traffic | None
    stages: list[Stage]
    lloyd_steps: list[LloydStep]
    sweep: NotRequired[list[SweepEntry]]
    silhouette_sample: NotRequired[int | None]

class Model:
    def __init__(self, centers: NDArray[np.float64], dim: int, choices: Mapping[str, object]) -> None: ...
    def predict(
        self, rows: CoreRows, weights: NDArray[np.float64] | None, choices: Mapping[str, object]
    ) -> Prediction: ...
    def transform(self, rows: CoreRows, table: NDArray[Any], choices: Mapping[str, object]) -> None: ...

def fit(rows: CoreRows, weights: NDArray[np.float64] | None, choices: Mapping[str, object]) -> Solution: ...
def fingerprint(bytes: NDArray[np.uint8]) -> int: ...
def standard_deviations(
    rows: CoreRows, weights: NDArray[np.float64] | None, choices: Mapping[str, object]
) -> NDArray[np.float64]: ...
def summarize(
    rows: CoreRows, weights: NDArray[np.float64] | None, size: int, choices: Mapping[str, object]
) -> tuple[CoreRows, NDArray[np.float64]]: ...
def first_summary(
    rows: CoreRows, weights: NDArray[np.float64] | None, centers: NDArray[np.float64], choices: Mapping[str, object]
) -> tuple[CoreRows, NDArray[np.float64]]: ...
def partial_fit(
    rows: CoreRows,
    weights: NDArray[np.float64] | None,
    earlier: tuple[CoreRows, NDArray[np.float64], NDArray[np.float64]] | None,
    choices: Mapping[str, object],
) -> tuple[Solution, tuple[CoreRows, NDArray[np.float64]]]: ...
def fit_graph(
    vertices: int,
    edges: tuple[NDArray[np.uintp], NDArray[np.uintp], NDArray[np.float64]],
    directed: bool,
    clients: tuple[NDArray[np.uintp], NDArray[np.float64]],
    choices: Mapping[str, object],
) -> Solution: ...
def fit_matrix(costs: NDArray[Any], weights: NDArray[np.float64] | None, choices: Mapping[str, object]) -> Solution: ...
def fit_pairs(
    shape: tuple[int, int],
    pairs: tuple[NDArray[np.uintp], NDArray[np.uintp], NDArray[np.float64]],
    weights: NDArray[np.float64] | None,
    choices: Mapping[str, object],
) -> Solution: ...
