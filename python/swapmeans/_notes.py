"""The solver's notes, as warnings."""

import inspect
import warnings

from sklearn.exceptions import ConvergenceWarning


def warn_of(notes: list[str], *, short_of_centers: bool = False) -> None:
    """scikit-learn's users filter a shortage of distinct points by its category."""
    if not notes:
        return
    # The warning should name the user's line, however many wrappers lie between.
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("swapmeans", "sklearn"):
        frame, level = frame.f_back, level + 1
    for note in notes:
        warnings.warn(note, ConvergenceWarning if short_of_centers else UserWarning, stacklevel=level)
