"""The prepared centers of each estimator, which last until its centers or its measure change."""

import weakref
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arguments import borrowable


class _Kept(NamedTuple):
    fitted: object
    marks: list[object]
    model: _core.Model


# By the id of the estimator. They are no attribute, as a prediction must leave that as it is.
_KEPT: dict[int, _Kept] = {}


def prepare(centers: NDArray[np.float64], choices: Mapping[str, object]) -> _core.Model:
    return _core.Model(borrowable(centers).ravel(), centers.shape[-1], choices)


def kept(
    owner: object,
    fitted: object,
    shown: NDArray[Any],
    centers: Callable[[], NDArray[np.float64]],
    choices: Mapping[str, object],
) -> _core.Model:
    """The model of an `owner`. A fit replaces what is `fitted`, and the user may change what is `shown` in place."""
    marks = [_mark(value) for name, value in choices.items() if name not in ("device", "threads")]
    marks.append(_mark(shown if shown.dtype.kind == "f" else centers()))
    known = _KEPT.get(id(owner))
    if known is not None and known.fitted is fitted and known.marks == marks:
        return known.model
    model = prepare(centers(), choices)
    _KEPT[id(owner)] = _Kept(fitted, marks, model)
    if known is None:
        weakref.finalize(owner, _KEPT.pop, id(owner), None)
    return model


def _mark(value: object) -> object:
    if not isinstance(value, np.ndarray):
        return value
    return value.shape, value.dtype, _core.fingerprint(value.ravel().view(np.uint8))
