"""Options are checked before the work, and the model is saved before anything that can fail."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import geoquad as gq
from geoquad._cli.main import cli
from geoquad._maps.style import typed

SITES = gq.Sites.random(300, seed=0)


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = pd.DataFrame({"lat": SITES.lat, "lon": SITES.lon, "v": SITES.xyz[:, 2], "radius": 6800})
    table[["B_N", "B_E", "B_C"]] = (
        gq.read_model("igrf14").band(1, 2).field(SITES, radius=6800, time=2020)
    )
    table.to_csv("in.csv", index=False)
    Path("bad.csv").write_text("no table")


def fail(line):
    result = CliRunner().invoke(cli, line.split(), catch_exceptions=False)
    assert result.exit_code == 2
    return result.stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit --map m.png --cmap virids", "virids"),
        ("fit --map m.png --limits 3,1", "limits"),
        ("fit --map m.png --width wide", "width"),
        ("fit --map m.png --extent 1,2,3", "extent"),
        ("fit --map m.png --extent 1,2,3,4 --projection polar", "--projection lonlat"),
        ("fit --degree -1", "degree"),
        ("fit --degree 19000", "memory"),
        ("fit --order 0", "order"),
        ("fit --damping much", "damping"),
        ("fit --rule absent.nc", "absent.nc"),
        ("fit --subtract absent.shc", "absent.shc"),
        ("fit --checkpoint in.csv/saved", "checkpoints"),
        ("fit --start 2021 --end 2020", "before"),
        ("fit --encoding morse", "morse"),
        ("invert --degree 3 --min-degree 4", "min_degree"),
        ("invert --degree 3 --units T", "not in T"),
        ("invert --degree 3 --secular-degree 1 --out m.txt", "one date only"),
        ("invert --degree 3 --compare absent.shc", "absent.shc"),
        ("weights --degree -1", "degree"),
        ("map --out m.png --scale log --limits 0,1", "limits"),
        ("map --out m.png --show coverage", "scalar model"),
        ("map --out m.png --altitude 3", "--altitude"),
        ("evaluate igrf14 --out o.nc --component up --at", "component"),
        ("evaluate igrf14 --out o.nc --time soon --at", "--time"),
    ],
)
def test_an_option_is_checked_before_the_data_are_read(line, message):
    assert message in fail(f"{line} bad.csv")


def refuse(*_, **__):
    raise gq.GeoquadError("The disk is full.")


@pytest.mark.parametrize("options", ["", "--stream"])
def test_a_failed_figure_leaves_the_model(monkeypatch, options):
    monkeypatch.setattr("geoquad._maps.fit_figure.plot_fit", refuse)
    said = fail(f"fit in.csv --variable v --degree 2 --out m.nc --map m.png {options}")
    assert "saved, as m.nc" in said
    assert np.allclose(gq.load("m.nc")(SITES), SITES.xyz[:, 2])


def test_a_comparison_that_cannot_be_made():
    line = "invert in.csv --degree 2 --compare igrf14 --out m.shc"
    assert "--time-name" in fail(line)
    assert not Path("m.shc").exists()
    assert "saved, as m.shc" in fail(f"{line} --stream")
    assert gq.read_model("m.shc").degree == 2


@pytest.mark.parametrize("line", ["fit in.csv --variable v", "invert in.csv"])
def test_checkpoints_outlive_a_failed_save(monkeypatch, line):
    line += " --degree 2 --checkpoint saved --out m.nc"
    with monkeypatch.context() as patch:
        patch.setattr("geoquad._files.native.codecs.write", refuse)
        fail(line)
    assert list(Path("saved").iterdir())
    assert CliRunner().invoke(cli, line.split()).exit_code == 0
    assert not list(Path("saved").iterdir())


def test_a_compressed_file_streams_by_its_unpacked_size(monkeypatch):
    Path("in.gz").write_bytes(gzip.compress(Path("in.csv").read_bytes()))
    monkeypatch.setattr("geoquad._cli.inputs._LARGE_BYTES", Path("in.gz").stat().st_size + 1)
    monkeypatch.setattr("geoquad._cli.fit.read_request", None)
    assert (
        CliRunner().invoke(cli, ["fit", "in.gz", "--variable", "v", "--degree", "2"]).exit_code == 0
    )


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("$B_r$ at 400 km", "$B_r$ at 400 km"),
        ("run_$1_$2", r"run_\$1_\$2"),
        ("from $5 to $10", r"from \$5 to \$10"),
        (r"$\nonsense$", r"\$\nonsense\$"),
        (r"\$5", r"\$5"),
    ],
)
def test_only_plain_mathematics_is_set_as_such(text, shown):
    assert typed(text) == shown
