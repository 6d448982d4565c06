"""The format version of pickles and saved models, which must open in every later release."""

from typing import Any

# Raise it when the meaning of a stored field changes, and convert the older formats where they are read.
FORMAT = 1
# Only for a model with scales, which a release that reads format 1 alone would silently ignore.
SCALED_FORMAT = 2
FORMAT_KEY = "swapmeans_format"


def check_format(stored: object) -> None:
    if stored not in range(1, SCALED_FORMAT + 1):
        raise ValueError(
            f"this was saved in format {stored}, but this release of swapmeans reads formats up to {SCALED_FORMAT}; "
            "upgrade it"
        )


class Stored:
    """Pickles an object's attributes with the format version."""

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        # Stored data names the class, so it must name the public path, which outlives any file.
        if cls.__module__.startswith("swapmeans.") and not cls.__name__.startswith("_"):
            cls.__module__ = cls.__module__.rpartition(".")[0]

    def __getstate__(self) -> dict[str, Any]:
        is_scaled = vars(self).get("standardize") or vars(self).get("scales_") is not None
        return {**vars(self), FORMAT_KEY: SCALED_FORMAT if is_scaled else FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state.get(FORMAT_KEY))
        vars(self).update({name: value for name, value in state.items() if name != FORMAT_KEY})
