"""Kinds of file that geoquad does not read, known by how they start, so that it can say so."""

import re

from geoquad._files.archives import is_packed

_UNPACK, _TO_NETCDF, _TO_CSV = "Unpack it", "Convert it to netCDF", "Export its table as CSV"
_BINARY = {
    rb".{257}ustar[\x00 ]": f"a tar archive. {_UNPACK}",
    rb"\x1f[\x9d\xa0]": f"compressed with Unix compress (.Z). {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"compressed with Zstandard. {_UNPACK}",
    rb"\x04\x22\x4d\x18": f"compressed with LZ4. {_UNPACK}",
    rb"\x5d\x00\x00|LZIP\x01": f"compressed with LZMA. {_UNPACK}",
    rb"7z\xbc\xaf\x27\x1c": f"a 7-Zip archive. {_UNPACK}",
    rb"Rar!\x1a": f"a RAR archive. {_UNPACK}",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    rb"\x0e\x03\x13\x01": f"an HDF4 file. {_TO_NETCDF}",
    rb".{0,100}GRIB...[\x01\x02]": f"a GRIB file. {_TO_NETCDF}",
    rb".{0,100}BUFR...[\x02-\x04]": f"a BUFR file. {_TO_CSV}",
    rb"II[*+]\x00|MM\x00[*+]": f"a TIFF or GeoTIFF image. {_TO_NETCDF}",
    rb"DS[BR]B.{0,8}\x00": f"a binary Surfer grid. {_TO_NETCDF}",
    rb"SIMPLE  = ": f"a FITS file. {_TO_NETCDF}",
    rb"MATLAB 5\.0 MAT-file": f"a MATLAB file. {_TO_CSV}",
    rb"PAR1[\x00-\x1f]": "a Parquet file. Open it with pandas, and pass that to read",
    rb"ARROW1\x00|FEA1\x00": "an Arrow or Feather file. Open it with pandas, and pass that to read",
    rb"\x93NUMPY": "a NumPy array. Load it with NumPy, and pass the arrays",
    rb"\x80[\x02-\x05][\x95\]}(c]": f"a Python pickle. {_TO_CSV}",
    rb"(RD[XA][23]\n)?X\n\x00\x00": f"an R data file. {_TO_CSV}",
    rb"SQLite format 3\x00": f"an SQLite database or a GeoPackage. {_TO_CSV}",
    rb"\x00\x00\x27\x0a": f"a shapefile. {_TO_CSV}",
    rb"LASF.{0,20}\x00": f"a LAS point cloud. {_TO_CSV}",
    rb"\x89PNG": "a PNG image, not data. Name the data's own file",
    rb"\xff\xd8\xff": "a JPEG image, not data. Name the data's own file",
    rb"GIF8[79]a": "a GIF image, not data. Name the data's own file",
    rb"%PDF-\d": "a PDF document, not data. Name the data's own file",
}
_TEXT = {
    r"<(!doctype html|html)": "a web page, as a failed download leaves. Fetch the file again",
    r"version https://git-lfs": "a Git LFS pointer. Fetch the file itself",
    r"<[?!a-z]": f"XML, such as KML or GPX. {_TO_CSV}",
    r'\[?\s*\{\s*"|\[\s*\[': f"JSON or GeoJSON. {_TO_CSV}",
    r"netcdf \S+ \{": "CDL, the text form of netCDF. Convert it with ncgen",
    r"ncols\s+\d+\s+nrows": f"an Esri ASCII grid. {_TO_NETCDF}",
    r"dsaa\s": f"a Surfer grid. {_TO_NETCDF}",
    r"format\s+iaga-2002": "an IAGA-2002 series, whose rows hold no position. Add it as columns",
    r"pds_version_id": f"a PDS label. {_TO_CSV}",
}


def foreign_binary(head: bytes) -> str | None:
    """Return what a file is and what to do with it, if its first bytes are of a known kind."""
    if is_packed(head):
        return f"compressed twice. {_UNPACK}"
    return next((what for mark, what in _BINARY.items() if re.match(mark, head, re.DOTALL)), None)


def foreign_text(head: str) -> str | None:
    """Do the same for text. A table may start so too, so ask only once it has failed as one."""
    start = head.lstrip("\ufeff \t\r\n").lower()
    return next((what for mark, what in _TEXT.items() if re.match(mark, start)), None)
