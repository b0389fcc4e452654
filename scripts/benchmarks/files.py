"""Reading, streaming, maps and start-up. All the data are simulated."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd

import geoquad as gq
from benchmarks.timing import (
    Floats,
    alone,
    compared,
    duration,
    medians,
    random_coefficients,
    relative_error,
    table,
)
from benchmarks.transforms import make_sites

_FILE_ROWS = 10**7


def _columns(seed: int, rows: int = _FILE_ROWS) -> dict[str, Floats]:
    sites = make_sites(rows, seed)
    return {"lat": sites.lat, "lon": sites.lon, "v": gq.Expansion(random_coefficients(66))(sites)}


def _write_netcdf(path: Path, columns: dict[str, Floats]) -> None:
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("row", len(columns["v"]))
        for name, values in columns.items():
            file.createVariable(name, "f8", ("row",))[:] = values


def reading() -> None:
    """Time `read` against the plain library, on ten million rows."""

    def plain_netcdf(path: Path) -> list[Any]:
        with netCDF4.Dataset(path) as file:
            return [variable[:] for variable in file.variables.values()]

    with tempfile.TemporaryDirectory() as folder:
        binary, text, columns = Path(folder, "rows.nc"), Path(folder, "rows.csv"), _columns(0)
        _write_netcdf(binary, columns)
        pd.DataFrame(columns).to_csv(text, index=False, float_format="%.6f")
        rows = []
        for name, path, plain in (("netCDF", binary, plain_netcdf), ("CSV", text, pd.read_csv)):
            ours, theirs = medians(partial(gq.read, path, "v"), partial(plain, path), rounds=7)[0]
            rows.append([name, *compared(ours, theirs)[:2], f"{ours / theirs:.2f}"])
    table(["10,000,000 rows", "geoquad.read", "netCDF4 or pandas", "Time ratio"], rows)


def _stream(paths: list[Path], method: str) -> list[object]:
    (seconds,), (model,) = medians(partial(gq.stream(paths, "v").fit, 133, method=method), rounds=1)
    error = relative_error(
        model.coefficients, np.pad(random_coefficients(66), [(0, 0), (0, 67), (0, 67)])
    )
    return [f"{model.report.sites:,}", method, duration(seconds), error]


def streaming() -> None:
    """Fit degree 133 to files of up to a hundred million rows. They take 2.4 GB of disk."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"part{seed}.nc") for seed in range(10)]
        for seed, path in enumerate(paths):
            _write_netcdf(path, _columns(seed))
        results = (
            alone(_stream, paths[:count], method)
            for method in ("least-squares", "localized")
            for count in (1, 3, 10)
        )
        table(
            ["Rows", "Method", "Time", "Error", "Peak memory"],
            ([*row, f"{peak:.2f} GB"] for row, peak in results),
        )


def commands() -> None:
    """Time whole commands, the first demo with nothing compiled."""
    with tempfile.TemporaryDirectory() as folder:
        columns = _columns(0, 10**6)
        columns["v"] += 60 * np.random.default_rng(1).normal(size=10**6)  # Noise compresses worst.
        _write_netcdf(Path(folder, "million.nc"), columns)
        environment, rows = os.environ | {"NUMBA_CACHE_DIR": folder}, []
        for name, line, rounds in [
            ("`geoquad --help`", "--help", 5),
            ("`geoquad demo`, first run", "demo", 1),
            ("`geoquad demo`, later runs", "demo", 3),
            ("`geoquad map` of 1,000,000 noisy sites, as PDF", "map million.nc --out map.pdf", 3),
        ]:
            command = [sys.executable, "-m", "geoquad", *line.split()]
            run = partial(
                subprocess.run,
                command,
                cwd=folder,
                env=environment,
                check=True,
                capture_output=True,
            )
            rows.append([name, duration(medians(run, rounds=rounds)[0][0])])
        rows[-1][1] += f"; {Path(folder, 'map.pdf').stat().st_size / 1e6:.1f} MB"
    table(["Command", "Time"], rows)
