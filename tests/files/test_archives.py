"""Compressed files, and the kinds of file that are not read."""

import bz2
import gzip
import io
import lzma
import subprocess
import sys
import tarfile
import zipfile

import h5py
import numpy as np
import pytest
from made_up import POINTS, rows, write, zipped

import geoquad as gq

TABLE = b"lat,lon,v\n10,40,1\n20,50,2\n30,60,3\n"
PACKERS = {
    "gzip": gzip.compress,
    "bzip2": lambda b: bz2.compress(b, 1),
    "xz": lzma.compress,
    "zip": zipped,
}


def tarred(content):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w") as archive:
        (member := tarfile.TarInfo("a.csv")).size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


def saved(function):
    function(buffer := io.BytesIO(), np.ones(3))
    return buffer.getvalue()


@pytest.mark.parametrize("packer", PACKERS)
def test_any_format_may_be_compressed(tmp_path, root, packer):
    pack, path = PACKERS[packer], tmp_path / "packed"
    for content in (TABLE, write(tmp_path / "a.nc", POINTS).read_bytes()):
        path.write_bytes(pack(content))
        assert rows(gq.read(path)) == [[10, 40, 1], [20, 50, 2], [30, 60, 3]]
        path.write_bytes(pack(content)[:-20])
        with pytest.raises(gq.GeoquadError, match=r"packed: .*truncated"):
            gq.read(path)
    path.write_bytes(pack((root / "tests/fixtures/magnetic_v1.shc").read_bytes()))
    assert gq.read_model(path).span == (2000, 2010)


def test_a_mac_leaves_litter_in_its_archives(tmp_path):
    (tmp_path / "a.zip").write_bytes(zipped(TABLE, "data/", "__MACOSX/._a.csv", "data/.DS_Store"))
    assert len(gq.read(tmp_path / "a.zip").sites) == 3


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (zipped(TABLE, "b.csv"), "zip archive of 2 files"),
        (zipped(b"<xml/>", "xl/workbook.xml"), "Excel workbook"),
        (tarred(TABLE), "tar archive"),
        (gzip.compress(tarred(TABLE)), "tar archive"),
        (gzip.compress(gzip.compress(TABLE)), "compressed twice"),
        (saved(np.save), "NumPy array"),
        (saved(np.savez), "NumPy arrays"),
        (b"II*\0\x08\0\0\0", "GeoTIFF"),
        (b"PAR1\x15\x04\0", "Parquet"),
        (b"HTXA50 KWBC\r\r\nGRIB\0\0\0\2", "GRIB"),
        (b"\x28\xb5\x2f\xfd\0", "Zstandard"),
        (bytes(range(200)), "not known"),
        (b"<!DOCTYPE html>\n<p>Error 4 0 4\n<p>Log in, 1, 2, 3", "web page"),
        (b'{"type": "Point",\n "coordinates": [\n1, 2\n]}', "GeoJSON"),
        (b"ncols 2\nnrows 2\nxllcorner 0\n1 2\n3 4\n", "Esri"),
        (
            b"Mars\nNo. 3\nA\n1 0 5 0 1\n1 1 6 7 1\n2 0 1 0 1\n2 1 2 3 1\n2 2 4 5 1\n",
            "table of coefficients",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "-",
)
@pytest.mark.parametrize("reader", [gq.read, gq.read_model, lambda path: gq.stream(path).fit(1)])
def test_a_whole_file_of_another_kind_is_named_and_not_called_damaged(
    tmp_path, content, kind, reader
):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(gq.GeoquadError, match=kind) as caught:
        reader(tmp_path / "a")
    assert not {"truncated", "damaged"} & set(str(caught.value).rpartition("/a:")[2].split())


def test_hdf5_with_a_filter_that_netcdf_lacks_is_not_called_damaged(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for name in ("lat", "lon", "v"):
            file.create_dataset(name, data=np.full(500, 20.0), compression="lzf")
    with pytest.raises(gq.GeoquadError, match="that the library lacks"):
        gq.read(tmp_path / "a.h5", "v")


@pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit -v")
def test_a_table_that_unpacks_beyond_the_limit_is_refused_before_it_is_parsed(tmp_path):
    piece = gzip.compress(b"10.5,20.5,1\n" * 4_000_000)
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"lat,lon,v\n") + piece * 150)
    program = (
        "import resource, psutil, geoquad as gq; read = gq.read\n"
        "limit = psutil.Process().memory_info().vms + 2**31\n"
        "resource.setrlimit(resource.RLIMIT_AS, (limit, limit))\n"
        "import pandas; pandas.read_csv = None; read('a.gz')"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True
    )
    assert "a.gz: reading about" in done.stderr
    assert "and 2.1 GB are available" in done.stderr


def test_a_zip_with_a_password(tmp_path):
    content = bytearray(zipped(TABLE))
    content[content.index(zipfile.stringCentralDir) + 8] |= 1
    (tmp_path / "a.zip").write_bytes(content)
    with pytest.raises(gq.GeoquadError, match="password"):
        gq.read(tmp_path / "a.zip")
