"""Writers of small made-up files."""

import io
import zipfile

import netCDF4
import numpy as np
from cdflib.cdfwrite import CDF

NORTH, EAST = {"units": "degrees_north"}, {"units": "degrees_east"}
POINTS = {
    "lat": ("n", [10.0, 20, 30], NORTH),
    "lon": ("n", [40.0, 50, 60], EAST),
    "v": ("n", [1.0, 2, 3], {"units": "K"}),
}


def write(path, variables, format="NETCDF4", unlimited=None):
    with netCDF4.Dataset(path, "w", format=format) as file:
        for name, (dims, values, *rest) in variables.items():
            values, attributes = np.asarray(values), dict(*rest)
            for dim, size in zip(dims.split(), values.shape, strict=True):
                if dim not in file.dimensions:
                    file.createDimension(dim, None if dim == unlimited else size)
            variable = file.createVariable(
                name,
                values.dtype,
                dims.split(),
                fill_value=attributes.pop("_FillValue", None),
                endian="big" if values.dtype.byteorder == ">" else "native",
            )
            variable.set_auto_maskandscale(False)
            variable[...] = values
            variable.setncatts(attributes)
    return path


def rows(data):
    return np.column_stack([data.sites.lat, data.sites.lon, data.values]).tolist()


def write_text(folder, text, name="table.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def write_nasa_cdf(path, variables, **about_file):
    """Each variable is (CDF's type, values[, attributes[, settings]]). Sparse values are a list."""
    with CDF(path, {"Compressed": 0} | about_file, delete=True) as file:
        for name, (kind, values, *rest) in variables.items():
            attributes, settings = (*rest, {}, {})[:2]
            shape = np.shape(values[1] if "Sparse" in settings else values)[1:]
            about = {"Variable": name, "Data_Type": kind, "Num_Elements": 1, "Rec_Vary": True}
            about |= {"Compress": 0, "Dim_Sizes": list(shape)}
            file.write_var(about | settings, attributes, values)
    return path


def zipped(content, *others):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("a.csv", *others):
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
