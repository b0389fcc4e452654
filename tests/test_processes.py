"""Threads, signals, open files and Numba's switch."""

import gzip
import os
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import psutil
import pytest
from click.testing import CliRunner
from made_up import POINTS, write, write_nasa_cdf
from threadpoolctl import threadpool_info, threadpool_limits

import geoquad as gq
from geoquad._base.blas import serial_blas
from geoquad._cli import krige
from geoquad._cli.main import cli


def python(script, **environment):
    command = [sys.executable, "-c", script]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def blas_threads():
    return {one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"}


def test_overlapping_calls_leave_blas_as_they_found_it():
    with threadpool_limits(2, user_api="blas"):
        before, (first, second) = blas_threads(), (serial_blas(), serial_blas())
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert 1 in blas_threads()
        second.__exit__(None, None, None)
        assert blas_threads() == before


def test_threads_share_the_coasts():
    model, sites = gq.Expansion([[[5]], [[0]]]).masked("ocean"), gq.Sites.random(20_000, seed=0)
    start = threading.Barrier(4)

    def count(_):
        start.wait()
        return model.covers(sites).sum()

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(count, range(4))) == {model.covers(sites).sum()}


@pytest.mark.parametrize("kind", ["cdf", "compressed cdf", "cut cdf", "netcdf"])
def test_files_are_closed_before_they_are_removed(tmp_path, monkeypatch, kind):
    columns = {name: (45, np.array(values)) for name, (_, values, _) in POINTS.items()}
    plain = (
        write(tmp_path / "a.nc", POINTS)
        if kind == "netcdf"
        else write_nasa_cdf(tmp_path / "a.cdf", columns, Compressed=6 * (kind != "cdf"))
    ).read_bytes()
    (tmp_path / "a.gz").write_bytes(gzip.compress(plain[:60] if kind == "cut cdf" else plain))
    remove, held = shutil.rmtree, []

    def watched(folder, **options):
        held.append([f.path for f in psutil.Process().open_files() if f.path.startswith(folder)])
        remove(folder, **options)

    monkeypatch.setattr(shutil, "rmtree", watched)
    if kind != "cut cdf":
        gq.read(tmp_path / "a.gz", "v")
    with pytest.raises(gq.GeoquadError):
        gq.read(tmp_path / "a.gz", "absent")
    assert held and not any(held)


@pytest.mark.skipif(os.name == "nt", reason="Windows ends a process without a signal")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_leaves_the_old_file_and_no_draft(tmp_path, name):
    (tmp_path / "out.csv").write_text("old")
    run = python(
        "import signal; from geoquad._files.atomic import replacing\n"
        f"with replacing({str(tmp_path / 'out.csv')!r}) as draft:\n"
        f"    draft.write_text('new'); signal.raise_signal(signal.{name})"
    )
    assert run.returncode == -getattr(signal, name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_saving_leaves_the_handlers_of_signals_as_they_were(tmp_path):
    for handler in (print, signal.SIG_DFL):
        signal.signal(signal.SIGTERM, handler)
        gq.Expansion([[[5]], [[0]]]).save(tmp_path / "model.nc")
        assert signal.getsignal(signal.SIGTERM) == handler


def test_without_the_compiler_the_error_names_the_switch():
    script = "import geoquad as gq; sites = gq.Sites.random(99, seed=0); gq.krige(sites, sites.lat)"
    last = python(script, NUMBA_DISABLE_JIT="1").stderr.splitlines()[-1]
    assert last.startswith("geoquad.GeoquadError") and "NUMBA_DISABLE_JIT" in last


@pytest.mark.parametrize(
    ("options", "message", "fits"),
    [
        ("--every 1month --grid 1e-6", "wider spacing", 0),
        ("--every 1day", "No window could be fitted. From 2020-01-01: Too few rows: 2", 0),
        ("--every 1month", "Warning: From 2020-02-01: Too few rows: 4", 1),
    ],
)
def test_a_series_is_checked_before_any_fit(tmp_path, monkeypatch, options, message, fits):
    monkeypatch.chdir(tmp_path)
    lat, lon = np.random.default_rng(0).uniform([45, 7], [46, 8], (66, 2)).T
    times = pd.date_range("2020", periods=66, freq="12h")
    pd.DataFrame({"lat": lat, "lon": lon, "time": times, "v": lat}).to_csv("in.csv", index=False)
    calls = []
    monkeypatch.setattr(krige, "krige", lambda data, **_: calls.append(data) or gq.krige(data))
    result = CliRunner().invoke(cli, f"krige in.csv {options} --out out.nc")
    assert message in result.stderr
    assert len(calls) == fits
