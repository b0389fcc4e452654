import os
import signal
from functools import partial
from types import SimpleNamespace

import netCDF4
import numpy as np
import pytest
from distributed import Client, Event, LocalCluster, get_client
from numpy.testing import assert_allclose, assert_array_equal
from truth import smooth_field

import geoquad as gq
from geoquad._files.measurements import stream as file_streams
from geoquad._fitting.fit import ScalarRows
from geoquad._fitting.scalar_problem import sample_of
from geoquad._streaming import checkpoints, passes, sums
from geoquad._streaming.pieces import USED


def write_files(folder, hole=0, count=6, rows=3000):
    for number in range(count):
        sites, generator = gq.Sites.random(rows, seed=number), np.random.default_rng(number)
        values = np.where(
            sites.lat < 90 - hole, smooth_field(sites) + 0.1 * generator.normal(size=rows), np.nan
        )
        radius = generator.uniform(6700, 6900 + 20 * number, rows)
        days = generator.uniform(0, 900, rows)
        columns = {
            "lat": (sites.lat, "degrees_north"),
            "lon": (sites.lon, "degrees_east"),
            "radius": (radius, "km"),
            "time": (days, "days since 2015-01-01"),
            "v": (values, "K"),
            "sigma": (generator.uniform(1, 2, rows), "K"),
            "B_NEC": (100 * sites.xyz**3 + generator.normal(size=(rows, 3)), "nT"),
        }
        with netCDF4.Dataset(folder / f"part{number}.nc", "w") as file:
            file.createDimension("row", rows)
            file.createDimension("axis", 3)
            for name, (array, units) in columns.items():
                file.createVariable(name, "f8", ("row", "axis")[: array.ndim])[:] = array
                file[name].units = units
    return folder / "part*.nc"


@pytest.mark.parametrize("method", ["localized", "least-squares"])
@pytest.mark.parametrize(
    ("hole", "options"),
    [(0, {"degree": 24}), (35, {"degree": 24, "damping": 1e-8}), (35, {"degree": 30})],
)
@pytest.mark.filterwarnings("ignore:The values scatter")  # The errors only serve as weights.
def test_streamed_dask_and_in_memory_fits_agree(
    tmp_path, monkeypatch, client, method, hole, options
):
    monkeypatch.setattr(file_streams, "CHUNK_ROWS", 1100)
    files = write_files(tmp_path, hole)
    data = gq.read(files, "v", errors="sigma")
    expected = gq.fit(data.sites, data.values, errors=data.errors, method=method, **options)
    for cluster in (None, client):
        model = gq.stream(files, "v", errors="sigma", client=cluster).fit(method=method, **options)
        assert_allclose(model.coefficients, expected.coefficients, rtol=0, atol=1e-10)
        assert (model.report.sites, model.report.dropped, model.units) == (
            len(data.sites),
            data.dropped,
            "K",
        )
        for name in (
            "rms_residual",
            "max_residual",
            "absolute_sum",
            "negative_weights",
            "virtual_sites",
            "coverage",
            "damping",
        ):
            found, wanted = (getattr(m.report, name) or 0 for m in (model, expected))
            assert found == pytest.approx(wanted, rel=1e-9)


def test_streamed_dask_and_in_memory_inversions_agree(tmp_path, client):
    files = write_files(tmp_path)
    options = {"degree": 10, "external_degree": 1, "secular_degree": 3, "order": 5}
    data = gq.read(files, "B_NEC", subtract="igrf14")
    expected = gq.invert(data.sites, data.values, radius=data.radius, time=data.time, **options)
    for cluster in (None, client):
        model = gq.stream(files, subtract="igrf14", client=cluster).invert(**options)
        assert_allclose(model.gauss(2016), expected.gauss(2016), rtol=0, atol=1e-10 * 30_000)
        assert model.report.rms_east == pytest.approx(expected.report.rms_east)


def made_up(number):
    sites = gq.Sites.random(2000, seed=number)
    return sites, smooth_field(sites)


def test_a_worker_killed_mid_run_changes_nothing(tmp_path, client):
    def piece(number, fatal_once):
        if fatal_once and not fatal_once.exists():
            fatal_once.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        sites = gq.Sites.random(2000, seed=number)
        return sites, np.exp(sites.xyz[:, 0])

    pieces = [
        partial(piece, number, tmp_path / "killed" if number == 5 else None) for number in range(9)
    ]
    model = gq.Stream(pieces, client=client).fit(degree=20)
    assert (tmp_path / "killed").exists()
    assert_array_equal(model.coefficients, gq.Stream(pieces).fit(degree=20).coefficients)


def test_a_bad_file_among_many_is_named(tmp_path, client):
    files = write_files(tmp_path)
    (tmp_path / "part3.nc").write_bytes((tmp_path / "part3.nc").read_bytes()[:5000])
    for cluster in (None, client):
        with pytest.raises(gq.GeoquadError, match=r"part3\.nc: the file is truncated"):
            gq.stream(files, "v", client=cluster).fit(degree=4)


def test_an_interrupted_run_goes_on_from_its_checkpoint(tmp_path, monkeypatch):
    files, reader, calls, stop_at = write_files(tmp_path), file_streams.data_in, [], [11]
    expected = gq.stream(files, "v").fit(degree=10)

    def counted(*arguments):
        calls.append(arguments[0].name)
        if len(calls) in stop_at:
            raise KeyboardInterrupt
        return reader(*arguments)

    def run():
        calls.clear()
        return gq.stream(files, "v", checkpoint=tmp_path / "saved").fit(degree=10)

    monkeypatch.setattr(file_streams, "data_in", counted)
    with pytest.raises(KeyboardInterrupt):
        run()
    stop_at[:] = []
    assert_array_equal(run().coefficients, expected.coefficients)
    assert len(calls) == 1 + 3 + 6  # A look at the first rows, the rest of pass 2, and pass 3.
    assert not list((tmp_path / "saved").iterdir())
    stop_at[:] = [11]
    with pytest.raises(KeyboardInterrupt):
        run()
    stop_at[:] = []
    write_files(tmp_path, count=1, rows=2000)
    assert run().report.sites == 17_000


def test_a_large_file_is_split_into_pieces(tmp_path, monkeypatch):
    files = write_files(tmp_path, count=1, rows=9000)
    expected = gq.stream(files, "v").fit(degree=8)
    monkeypatch.setattr(file_streams, "CHUNK_ROWS", 1000)
    monkeypatch.setattr(file_streams, "_PIECE_BYTES", 200_000)
    stream = gq.stream(files, "v")
    assert repr(stream) == "<Stream: 4 pieces>"
    assert_allclose(stream.fit(degree=8).coefficients, expected.coefficients, atol=1e-13)


def test_the_degree_is_chosen_on_a_bounded_sample(monkeypatch):
    monkeypatch.setattr(sums, "SAMPLE_ROWS", 900)

    def piece(number):
        sites = gq.Sites.random(2000, seed=number)
        yield {
            "sites": sites,
            "values": sites.xyz[:, 0] ** 4 + 0.01 * np.random.default_rng(number).normal(size=2000),
        }

    model = gq.Stream([partial(piece, number) for number in range(4)]).fit(method="least-squares")
    assert (model.degree, model.report.sites) == (4, 8000)


def test_bad_pieces():
    once = iter([made_up(0), made_up(1), made_up(2)])
    for pieces, message in [
        ([made_up(0)], "must be functions"),
        ([lambda: 3], "A chunk must be"),
        ([lambda: once], "changed between"),
    ]:
        with pytest.raises(gq.GeoquadError, match=message):
            gq.Stream(pieces).fit(degree=2)


def test_rounding_that_differs_between_passes_is_no_change():
    generator, sites = np.random.default_rng(0), gq.Sites.random(2000, seed=0)

    def piece():
        return sites, np.nextafter(sites.xyz[:, 2], generator.choice([-2, 2], 2000))

    assert_allclose(gq.Stream([piece]).fit(degree=2)(sites), sites.xyz[:, 2], atol=1e-12)


@pytest.mark.parametrize("column", ["values", "errors", "sites"])
def test_rows_that_change_but_keep_their_number_are_an_error(column):
    generator, (sites, values) = np.random.default_rng(0), made_up(0)

    def piece():
        drawn = generator.uniform(1, 2, 2000)
        changed = gq.Sites(lat=sites.lat, lon=sites.lon + drawn) if column == "sites" else drawn
        return {"sites": sites, "values": values, "errors": 1} | {column: changed}

    with pytest.raises(gq.GeoquadError, match="Piece 0: the data changed between"):
        gq.Stream([piece]).fit(degree=2)


def test_a_checkpoint_does_not_serve_a_file_edited_in_place(tmp_path, monkeypatch):
    files, reader = write_files(tmp_path, count=3), file_streams.data_in

    def interrupted(path, *arguments):
        if path.name == "part2.nc":
            raise KeyboardInterrupt
        return reader(path, *arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(file_streams, "data_in", interrupted)
        gq.stream(files, "v", checkpoint=tmp_path / "saved").fit(degree=4)
    before = (path := tmp_path / "part1.nc").stat()
    with netCDF4.Dataset(path, "a") as file:
        file["v"][:] += 30
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns + 10**9))
    assert path.stat().st_size == before.st_size
    model = gq.stream(files, "v", checkpoint=tmp_path / "saved").fit(degree=4)
    assert_allclose(model.coefficients, gq.fit(gq.read(files, "v"), 4).coefficients, atol=1e-12)


def test_checkpoints_are_kept_during_a_pass_for_a_run_that_is_killed(tmp_path, monkeypatch):
    files, reader, on_disk = write_files(tmp_path), file_streams.data_in, {}
    clock = iter(range(0, 10**6, 3))  # Each look at the clock takes three seconds.
    monkeypatch.setattr(passes, "time", SimpleNamespace(monotonic=lambda: next(clock)))

    def watched(path, *arguments):
        store = checkpoints.Checkpoints(tmp_path, None)
        kept = [store.load(file) for file in tmp_path.glob("saved/*.npz")]
        on_disk.setdefault(path.name, sum(int(found[USED]) for found in kept))
        return reader(path, *arguments)

    monkeypatch.setattr(file_streams, "data_in", watched)
    gq.stream(files, "v", checkpoint=tmp_path / "saved").fit(degree=4)
    assert list(on_disk.values()) == [0, 0, 6000, 6000, 12_000, 12_000]


def test_a_samples_damping_is_scaled_to_the_whole(monkeypatch):
    monkeypatch.setattr(sums, "SAMPLE_ROWS", 1000)
    sites, values = made_up(0)
    values = values + np.random.default_rng(0).normal(size=2000)
    stream = gq.Stream([lambda: (sites, values)])
    report = stream.fit(8, method="least-squares", damping="auto", folds="random").report
    assert report.damping == report.curve[0].damping * 1000 / 2000 > 0
    learned = stream.fit(8, method="least-squares", damping="auto")
    whole = gq.fit(sites, values, 8, method="least-squares", damping="auto")
    assert learned.report.damping == whole.report.damping  # Both learn from the sample.
    assert stream.fit(method="least-squares", damping=1e-5).report.damping == 1e-5


def test_a_worker_that_joins_late_gets_work():
    settings = {
        "processes": False,
        "protocol": "tcp",
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, **settings) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):

        def piece(number):
            """The first blocks its worker until one starts that a queue for one worker omits."""
            started = Event("started", client=get_client())
            if number == 5:
                started.set()
            assert number or started.wait(60)
            sites = gq.Sites.random(100, seed=number)
            return sites, sites.lat

        every = [partial(piece, number) for number in range(8)]
        submit = client.submit
        client.submit = lambda *a, **k: (cluster.scale(4), submit(*a, **k))[1]
        source = passes.Passes(every, ScalarRows(None), client, None)
        assert len(sample_of(source).sites) == 800
