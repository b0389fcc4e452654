"""A reduced reproduction of the paper. docs/paper.md explains the figures that differ."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from paper import experiments, printed


def test_figure_1():
    assert_allclose(experiments.figure_1(1)[2], printed.FIGURE_1["projection"], rtol=0.001)
    assert experiments.figure_1(4)[2][0] == pytest.approx(
        printed.FIGURE_1["summability"][0], abs=2e-4
    )


@pytest.mark.parametrize("case", [(8192, 16), (8192, 44), (16384, 64), (32768, 84)])
def test_table_1(case):
    ours, theirs = experiments.table_1(*case), np.array(printed.TABLE_1[case])
    assert ours[0] < 1e-13
    assert_allclose(ours[[1, 4]], theirs[[1, 4]], rtol=0.004)
    assert_allclose(ours[[3, 6, 7]], theirs[[3, 6, 7]], rtol=0.25)


def test_table_2():
    error, _, largest, total = experiments.table_2(22)
    assert error < 1e-13
    assert_allclose([largest, total], printed.TABLE_2[22][2:], rtol=0.01)


@pytest.mark.parametrize("degree", [63, 255])
def test_table_3(degree):
    ours, theirs = experiments.table_3(degree), printed.TABLE_3[degree]
    assert_allclose(ours[:2], theirs[:2], rtol=0.1)
    assert np.all(np.less(ours[2:], theirs[2:]))


def test_table_4():
    results = experiments.table_4()
    for name in ("g1", "g2", "g3", "g4", "g5"):
        assert_allclose(results[name, "S1"], printed.TABLE_4[name, "S1"], atol=1)
        assert results[name, "S5"][4] > results[name, "S1"][4]


def test_table_5():
    noise = {name: row[-1] for name, row in experiments.table_5(5).items()}
    assert noise["S5"] < noise["LS"] < noise["S1"]
    assert noise["LS"] == pytest.approx(0.01 * np.sqrt(64**2 / (65_536 - 64**2)), rel=0.02)


def test_the_script_writes_its_page(tmp_path, root):
    subprocess.run(
        [sys.executable, root / "scripts/reproduce_paper.py", "--quick", "--out", tmp_path],
        check=True,
    )
    page = (tmp_path / "paper.md").read_text("utf-8")
    assert "| Projection | 0.0103 (0.0103) | 4.88 (4.88) |" in page
    assert all(
        (tmp_path / "figures" / name).exists() for name in ("paper_circle.png", "paper_magsat.png")
    )
