"""Each file is judged alone, and then they must agree: in `read` and in `stream` alike."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import geoquad as gq


def table(path, header, seed, convert=lambda lat, lon: (lat, lon)):
    sites = gq.Sites.random(300, seed=seed)
    columns = [*convert(sites.lat, sites.lon), sites.xyz[:, 2]]
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="")


@pytest.fixture(params=["read", "stream"])
def fit(request, tmp_path):
    def fit(**options):
        if request.param == "stream":
            stream = gq.stream(tmp_path / "*.csv", **options)
            return stream.fit(2, method="least-squares"), stream.notes
        data = gq.read(tmp_path / "*.csv", **options)
        return gq.fit(
            data.sites, data.values, 2, method="least-squares", units=data.units
        ), data.notes

    return fit


@pytest.mark.parametrize(
    ("header", "convert"),
    [
        ("colat,lon,z (m)", lambda lat, lon: (90 - lat, lon)),
        ("lat (rad),lon (rad),Z (m)", lambda lat, lon: np.radians([lat, lon])),
        ("lon_w,lat,z (m)", lambda lat, lon: (-lon, lat)),
    ],
)
def test_files_may_give_positions_each_in_its_own_way(tmp_path, fit, header, convert):
    table(tmp_path / "a.csv", "lat,lon,z", 0)
    table(tmp_path / "b.csv", header, 1, convert)
    (model, notes), places = fit(), gq.Sites.random(9, seed=2)
    assert_allclose(model(places), places.xyz[:, 2], atol=1e-12)
    assert model.units == "m"
    assert "a.csv have no units, unlike those of" in notes[-1]


@pytest.mark.parametrize(
    ("header", "convert", "message"),
    [
        ("lat,lon,salt (m)", lambda *angles: angles, r"z in \S+a\.csv, and salt in \S+b\.csv"),
        ("lat,lon,z (km)", lambda *angles: angles, r"m in \S+a\.csv, km in \S+b\.csv"),
        ("lat,lon,z (m)", lambda *angles: np.radians(angles), r"b\.csv: .* radians"),
        ("lon,lat,z (m)", lambda *angles: angles, r"b\.csv: Latitude must lie"),
    ],
)
def test_the_odd_file_is_named(tmp_path, fit, header, convert, message):
    table(tmp_path / "a.csv", "lat,lon,z (m)", 0)
    table(tmp_path / "b.csv", header, 1, convert)
    with pytest.raises(gq.GeoquadError, match=message):
        fit()


def test_a_fill_value_in_one_file_is_noticed_there(tmp_path, fit):
    for name in "ab":
        table(tmp_path / f"{name}.csv", "lat,lon,z", 0)
    with (tmp_path / "b.csv").open("a") as file:
        file.write("10,20,-999\n")
    with pytest.warns(gq.GeoquadWarning) as caught:
        fit()
    assert "fill_value=-999" in str(caught[0].message)
    assert str(caught[0].message).endswith("b.csv.")


def test_neither_a_filter_nor_a_first_block_makes_degrees_look_like_radians(tmp_path, monkeypatch):
    monkeypatch.setattr("geoquad._files.measurements.formats.text._HEAD", 100)
    monkeypatch.setattr("geoquad._files.measurements.formats.text._BLOCK", 100)
    (path := tmp_path / "a.csv").write_text("lat,lon,v\n" + "0.5,1.5,1\n" * 90 + "40,50,1\n")
    assert gq.read(path, where="lat<1").sites.lat[0] == 0.5
    assert gq.stream(path).fit(0, method="least-squares").report.sites == 91
