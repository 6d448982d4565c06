"""Checks of the arguments that points and graphs share. Ranges are left to the core wherever it has words for them."""

import os
import sys
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import check_array, check_random_state

from ._tables import readable

Seed: TypeAlias = int | np.random.RandomState | np.random.Generator | None


def require(holds: bool, name: str, expected: str, value: object) -> None:
    if not holds:
        raise ValueError(f"{name} must be {expected}, not {value!r}")


def is_real(value: object) -> bool:
    """NumPy counts its durations among the integers."""
    return isinstance(value, Real) and not isinstance(value, np.timedelta64)


def is_whole(value: object, least: float = -np.inf) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool | np.timedelta64) and int(value) >= least


def count(name: str, value: Any) -> int:
    """A negative count becomes 0, which the core refuses."""
    require(is_whole(value), name, "a whole number", value)
    return min(max(int(value), 0), sys.maxsize)


def sweep(ks: range, rows: int) -> tuple[int, int]:
    """The first and the last k."""
    is_valid = ks.step == 1 and 1 <= ks.start < ks.stop <= rows + 1
    require(
        is_valid, "n_clusters", f"a range in steps of 1 that is not empty and lies within 1 to n_samples={rows}", ks
    )
    return ks.start, ks.stop - 1


def number(name: str, value: Any) -> float:
    require(is_real(value) and not isinstance(value, bool), name, "a number", value)
    return float(value)


def flag(name: str, value: object) -> bool:
    require(isinstance(value, bool | np.bool_), name, "True or False", value)
    return bool(value)


def threads(n_threads: int | None = None) -> int:
    """0 stands for all cores. joblib and Spark share cores among their workers through OMP_NUM_THREADS."""
    if n_threads is None:
        # A list has a number for each level of nesting.
        limit = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
        return int(limit) if limit.isdecimal() else 0
    require(is_whole(n_threads, -1) and n_threads != 0, "n_threads", "at least 1, or -1 for all cores", n_threads)
    return max(int(n_threads), 0)


def device(name: str) -> str:
    # Where there is no desktop, Mesa's device-select layer only prints a harmless error about that.
    if name != "cpu" and sys.platform == "linux" and "XDG_RUNTIME_DIR" not in os.environ:
        os.environ.setdefault("NODEVICE_SELECT", "1")
    return name


def seed(random_state: Seed) -> int:
    """A whole number is the seed itself, so that it gives what the command line's --seed gives."""
    if isinstance(random_state, int | np.integer):
        require(0 <= int(random_state) < 2**64, "random_state", "from 0 to 2**64 - 1", random_state)
        return int(random_state)
    return int.from_bytes(generator(random_state).bytes(8), "little")


def generator(random_state: Seed) -> np.random.RandomState | np.random.Generator:
    """scikit-learn's generator for a seed, extended to the seeds that it refuses."""
    if isinstance(random_state, np.random.Generator):
        return random_state
    if is_whole(random_state, 2**32):
        return np.random.RandomState(np.random.MT19937(seed(random_state)))
    usual: np.random.RandomState = check_random_state(random_state)
    return usual


def search_choices(
    effort: float | None, time_limit: float | None, certify: bool, random_state: Seed
) -> dict[str, object]:
    if effort is not None:
        require(0 <= number("effort", effort) < np.inf, "effort", "a finite number of at least 0", effort)
    if time_limit is not None:
        require(0 <= number("time_limit", time_limit) < np.inf, "time_limit", "finite and not negative", time_limit)
    return {
        "effort": None if effort is None else number("effort", effort),
        "time_limit": time_limit,
        "certify": flag("certify", certify),
        "seed": seed(random_state),
    }


def amounts(name: str, given: ArrayLike) -> NDArray[np.float64]:
    """One number for each row or site. The core checks their count and their range."""
    kept = [np.float64, np.float32]
    values = check_array(readable(name, given), dtype=kept, ensure_2d=False, ensure_all_finite=False, input_name=name)
    require(values.ndim == 1, f"the shape of {name}", "(n,)", values.shape)
    # Decimals count as written, and a float32 of 0.1 is more than that.
    return borrowable(values if values.dtype == np.float64 else values.astype(str).astype(np.float64))


def limit_choices(
    size_min: float | None,
    size_max: float | None,
    balanced: bool,
    site_capacities: ArrayLike | None,
    demand: ArrayLike | None,
) -> dict[str, object]:
    """Empty if there are no limits on size."""
    for name, size in (("size_min", size_min), ("size_max", size_max)):
        require(size is None or 0 <= number(name, size) < np.inf, name, "finite and not negative", size)
    choices = {
        "min_size": size_min,
        "max_size": size_max,
        "balanced": flag("balanced", balanced) or None,
        "site_capacities": None if site_capacities is None else amounts("site_capacities", site_capacities),
        "demands": None if demand is None else amounts("demand", demand),
    }
    return {name: value for name, value in choices.items() if value is not None}


def borrowable(values: NDArray[Any]) -> NDArray[Any]:
    """`values` itself if Rust can read it as a slice, else a copy that it can."""
    return np.require(values, requirements=("C", "A"))


def weights(sample_weight: ArrayLike | None, rows: int) -> NDArray[np.float64] | None:
    if sample_weight is None:
        return None
    if is_real(sample_weight):
        return np.full(rows, sample_weight, np.float64)
    given = readable("sample_weight", sample_weight)
    values = check_array(given, dtype=np.float64, ensure_2d=False, ensure_all_finite=False, input_name="sample_weight")
    require(values.shape == (rows,), "the shape of sample_weight", f"({rows},)", values.shape)
    return borrowable(values)
