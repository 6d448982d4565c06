"""Warnings, which name the user's own line."""

import inspect
import warnings

from sklearn.exceptions import ConvergenceWarning


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    # However many wrappers lie between.
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("swapmeans", "sklearn"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_of(notes: list[str], *, found: int = 0, promised: int = 0, name: str = "n_clusters") -> None:
    """The solver's notes. scikit-learn's users filter a shortage of distinct points by its category and its words."""
    for note in notes:
        if found < promised:
            shortage = f"Number of distinct clusters ({found}) found smaller than {name} ({promised})."
            warn(f"{shortage} Possibly due to duplicate points in X. In this fit, {note}", ConvergenceWarning)
        else:
            warn(note)
