"""The grids and point files that geoquad writes, as other programs see them."""

import netCDF4
import numpy as np
import pyproj
import pytest
from click.testing import CliRunner
from made_up import write_text

import geoquad as gq
from geoquad._cli.main import cli

pytestmark = pytest.mark.filterwarnings("ignore:The values scatter")  # Any errors will do.


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder, sites = tmp_path_factory.mktemp("cf"), gq.Sites.random(300, seed=0)
    north = sites[sites.lat > 0]
    model = gq.fit(
        north, north.xyz[:, 2], 4, damping=1e-6, errors=0.1, standard_error=True, units="K"
    )
    model.save(folder / "model")
    model.grid(10).save(folder / "scalar.nc")
    igrf = gq.read_model("igrf14")
    igrf.secular_variation(2020).grid(10, component="D").save(folder / "sphere.nc")
    igrf.grid(10, time=2020, altitude=0, geodetic=True).save(folder / "ellipsoid.nc")
    at = write_text(folder, "time,lat,lon,radius\n2020-01-01,10,20,6800\n2020-01-02,-80,40,6800\n")
    for source, name in (("igrf14", "vectors.nc"), (folder / "model", "points.nc")):
        arguments = ["evaluate", source, "--at", at, "--out", folder / name]
        assert CliRunner().invoke(cli, list(map(str, arguments))).exit_code == 0
    write_text(folder, "time,lat,lon,v\n2020-01-01,10,20,1\n2020-03-02,-80,40,2\n", "dated.csv")
    for arguments in (
        ["evaluate", folder / "model", "--at", folder / "scalar.nc", "--out", folder / "own.nc"],
        [
            "fit",
            folder / "dated.csv",
            "--degree=0",
            "--every=1month",
            "--units=m",
            "--out",
            folder / "series.nc",
        ],
    ):
        assert CliRunner().invoke(cli, list(map(str, arguments))).exit_code == 0
    return folder


@pytest.mark.parametrize(
    ("name", "axes"),
    [
        ("scalar", (6_378_137, 6_356_752.3)),
        ("ellipsoid", (6_378_137, 6_356_752.3)),
        ("sphere", (6_371_200,) * 2),
    ],
)
def test_a_grid_has_a_crs_and_its_range(written, name, axes):
    with netCDF4.Dataset(written / f"{name}.nc") as file:
        values = file.get_variables_by_attributes(grid_mapping="crs")[0]
        for variable in (values, file["lat"], file["lon"]):
            assert variable.actual_range.tolist() == [np.min(variable[:]), np.max(variable[:])]
        attributes = vars(file["crs"])
    for crs in (pyproj.CRS(attributes.pop("crs_wkt")), pyproj.CRS.from_cf(attributes)):
        assert (crs.ellipsoid.semi_major_metre, crs.ellipsoid.semi_minor_metre) == pytest.approx(
            axes
        )


@pytest.mark.filterwarnings("ignore")
def test_the_compliance_checker_finds_nothing(written):
    runner = pytest.importorskip("compliance_checker.runner")
    runner.CheckSuite().load_all_available_checkers()
    paths = sorted(written.glob("*.nc"))
    assert len(paths) == 7
    for path in paths:
        passed, failed = runner.ComplianceChecker.run_checker(str(path), ["cf:1.11"], 0, "strict")
        assert (passed, failed) == (True, False), path.name
