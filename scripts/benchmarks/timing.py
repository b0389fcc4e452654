"""Timing rivals side by side, measuring memory, and printing tables."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
THREADS: int = numba.get_num_threads()


def medians(*rivals: Callable[[], Any], rounds: int) -> tuple[list[float], list[Any]]:
    """Run the rivals in turn, and return each one's median seconds and last result."""
    times: list[list[float]] = [[] for _ in rivals]
    results: list[Any] = [None] * len(rivals)
    for _ in range(rounds):
        for k, rival in enumerate(rivals):
            if times[k] and times[k][-1] < 2:
                rival()  # Untimed, so that neither pays for the other's threads or cache.
            start = time.perf_counter()
            results[k] = rival()
            times[k].append(time.perf_counter() - start)
    return [float(np.median(seconds)) for seconds in times], results


def _measured(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    result, status = function(*arguments), Path("/proc/self/status")
    if status.exists():  # On Linux, getrusage would report the parent's peak.
        return result, 1024e-9 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1e-9 if sys.platform == "darwin" else 1e-6
    )


def alone(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """Run a function in a fresh process. Return its result, and that process's peak GB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, function, *arguments).result()


def duration(seconds: float) -> str:
    """Format a time to three digits."""
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def compared(ours: float, theirs: float) -> list[str]:
    """Return the cells for two times and their ratio."""
    return [duration(ours), duration(theirs), f"{theirs / ours:.{int(theirs < 30 * ours)}f} ×"]


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, row by row as they are measured."""
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()


def random_coefficients(degree: int) -> Floats:
    """Return coefficients with equal power in every harmonic."""
    coefficients = np.tril(np.random.default_rng(0).normal(size=(2, degree + 1, degree + 1)))
    coefficients[1, :, 0] = 0
    return coefficients


def relative_error(found: Floats, expected: Floats) -> str:
    """Format the largest difference as a share of the largest value."""
    return f"{np.abs(found - expected).max() / np.abs(expected).max():.0e}"
