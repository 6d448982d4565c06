"""What a running fit tells: lines under `verbose`, and calls of a `callback`."""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from ._arguments import require

# The seconds before a fit first shows its progress and between two lines: where a line can be redrawn, and in a log.
REDRAW_SECONDS = 0.2
LOG_SECONDS = 5.0


@dataclass(frozen=True, kw_only=True)
class Progress:
    """What a `callback` is told. If it returns True, the fit ends with the best centers so far.

    Attributes
    ----------
    stage : "lloyd", "start", "search", "polish", "certify" or "predict". Later releases may have others.
    fraction : the share of that stage that is done, from 0 to 1.
    seconds : the time since the fit began.
    """

    stage: str
    fraction: float
    seconds: float


Callback: TypeAlias = Callable[[Progress], bool | None] | None


class Observer:
    """The core calls it with a stage and a fraction, some twenty times a second, from the thread that began the fit."""

    def __init__(self, verbose: object, callback: Callback) -> None:
        require(callback is None or callable(callback), "callback", "a function or None", callback)
        self.verbose, self.callback, self.has_stopped = bool(verbose), callback, False
        self.started = self.shown = time.monotonic()
        self.drawn = 0

    def __call__(self, stage: str, fraction: float) -> bool:
        now = time.monotonic()
        if self.verbose and now - self.shown >= (REDRAW_SECONDS if _can_redraw() else LOG_SECONDS):
            self.shown, line = now, f"{stage}: {fraction:.0%} after {now - self.started:.1f} s"
            self._print(line, stays=not _can_redraw())
        if self.callback is not None and not self.has_stopped:
            self.has_stopped = bool(self.callback(Progress(stage=stage, fraction=fraction, seconds=now - self.started)))
        return self.has_stopped

    def choices(self) -> dict[str, object]:
        """With nobody to tell, the core need not take the GIL."""
        return {"observer": self if self.verbose or self.callback is not None else None}

    def say(self, line: str) -> None:
        if self.verbose:
            self._print(line, stays=True)

    def _print(self, line: str, *, stays: bool) -> None:
        print(("\r" if self.drawn else "") + line.ljust(self.drawn), end="\n" if stays else "", flush=True)
        self.drawn = 0 if stays else len(line)


def _can_redraw() -> bool:
    """A notebook's output is no terminal, but honors a carriage return."""
    is_terminal = getattr(sys.stdout, "isatty", bool)()
    return is_terminal or type(sys.stdout).__module__.startswith("ipykernel")
