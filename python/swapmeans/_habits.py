"""What programs written for scikit-learn's `KMeans` and `MiniBatchKMeans` count on: `n_init`, `max_iter` and `tol`."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arguments import is_whole, number, require
from ._base import _Clusterer
from ._notes import warn
from ._progress import Observer
from ._rows import Rows


class _Iterated(_Clusterer):
    n_init: int | str
    max_iter: int
    tol: float

    def _objective(self) -> dict[str, object]:
        return {"power": 2.0}

    def _check_habits(self) -> None:
        require(self.n_init == "auto" or is_whole(self.n_init, 1), "n_init", "'auto' or at least 1", self.n_init)
        require(is_whole(self.max_iter, 1), "max_iter", "a whole number of at least 1", self.max_iter)
        require(number("tol", self.tol) >= 0, "tol", "at least 0", self.tol)
        if not (self.init is None or isinstance(self.init, str) or callable(self.init)) and is_whole(self.n_init, 2):
            warn(
                f"Explicit initial center position passed: performing only one init, not n_init={self.n_init}.",
                RuntimeWarning,
            )

    def _solve(
        self,
        rows: Rows,
        weights: NDArray[np.float64] | None,
        start: NDArray[np.float64] | None,
        choices: Mapping[str, object],
        observer: Observer,
    ) -> _core.Solution:
        # Whoever asks for one iteration wants a quick answer.
        is_hurried = self.max_iter == 1 and self.effort is None and self.time_limit is None
        return super()._solve(rows, weights, start, {**choices, "effort": 0.0} if is_hurried else choices, observer)

    def _iterations(self, solution: _core.Solution) -> int:
        """Programs take an `n_iter_` of `max_iter` for a fit that did not converge."""
        return min(super()._iterations(solution), max(self.max_iter - 1, 1))
