"""Measures how closely a time limit is kept, and prints Markdown tables.

The command is timed as a whole process. Its input arrives at once or late, since `--time` covers reading too.
"""

import argparse
import json
import signal
import subprocess
import threading
import time
from contextlib import suppress
from importlib import import_module
from typing import Any

from timing import BINARY

# isort: split
import numpy as np

ROWS = [(at * at % 1009, at % 211) for at in range(3000)]
K = 50
# The shares of the limit for which the input is held back.
DELAY_SHARES = (0, 1 / 3)


def time_command(limit: float, delay: float) -> tuple[float, float]:
    """The seconds that the command reports, and those that its process took."""
    text = "".join(f"{x},{y}\n" for x, y in ROWS)
    command = [str(word) for word in (BINARY, "fit", "-", "-k", K, "--time", limit, "--device", "cpu", "--json")]
    started = time.perf_counter()
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        time.sleep(delay)
        printed, _ = process.communicate(text)
    seconds = time.perf_counter() - started
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return json.loads(printed)["seconds"], seconds


def time_estimator(model: Any, rows: Any) -> tuple[float, float]:
    """The seconds of a fit in another thread, and the longest gap between this thread's ticks of 10 ms meanwhile."""
    fit, ticks = threading.Thread(target=model.fit, args=[rows]), [time.perf_counter()]
    fit.start()
    ticks.append(time.perf_counter())
    while fit.is_alive():
        fit.join(0.01)
        ticks.append(time.perf_counter())
    return ticks[-1] - ticks[0], float(np.diff(ticks).max())


def time_interrupt(model: Any, rows: Any, delay: float) -> float:
    """The seconds from a Ctrl-C, sent `delay` seconds into a fit, to the end of the fit."""
    # A shell starts background jobs with SIGINT ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    started = time.perf_counter()
    threading.Timer(delay, signal.raise_signal, [signal.SIGINT]).start()
    with suppress(KeyboardInterrupt):
        model.fit(rows)
    return time.perf_counter() - started - delay


def print_command(limits: list[float]) -> None:
    print("\n| `--time` | input late by | reported | process | past the limit |\n" + "|---" * 5 + "|")
    for limit in limits:
        for delay in (share * limit for share in DELAY_SHARES):
            reported, seconds = time_command(limit, delay)
            times = f"{reported:.3f} s | {seconds:.3f} s | {seconds / limit - 1:+z.1%}"
            print(f"| {limit:g} s | {delay:.2g} s | {times} |", flush=True)


def print_estimator(limits: list[float]) -> None:
    estimator, rows = import_module("swapmeans").KMeans, np.array(ROWS, dtype=np.float64)
    print("\n| `time_limit` | fit | past the limit | longest pause of a thread | end after Ctrl-C |")
    print("|---" * 5 + "|")
    for limit in limits:
        model = estimator(K, time_limit=limit, device="cpu")
        seconds, pause = time_estimator(model, rows)
        times = f"{seconds / limit - 1:+z.1%} | {pause:.3f} s | {time_interrupt(model, rows, limit / 3):.3f} s"
        print(f"| {limit:g} s | {seconds:.3f} s | {times} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limits", nargs="+", type=float, default=[1, 3], metavar="SECONDS")
    parser.add_argument("--python", action="store_true", help="also time the Python package")
    arguments = parser.parse_args()
    print_command(arguments.limits)
    if arguments.python:
        print_estimator(arguments.limits)


if __name__ == "__main__":
    main()
