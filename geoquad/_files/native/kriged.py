"""A kriged field in geoquad's own format: its scaled data, and their covariance."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from geoquad._covariance.box_cox import BoxCox
from geoquad._covariance.cloud import Cloud
from geoquad._covariance.collocation import Collocation
from geoquad._covariance.covariance import Covariance
from geoquad._covariance.kriging import Kriging
from geoquad._covariance.scaling import Scaling
from geoquad._covariance.trend import Trend
from geoquad._files.native.parts import edited, finite_array, parse_report, write_report
from geoquad._files.netcdf import put
from geoquad._models.fit_provenance import Kriged
from geoquad._models.kriged_field import KrigedField
from geoquad._models.kriging_report import KrigingReport
from geoquad._models.predictor import KrigingProvenance, Predictor


def write(dataset: Any, field: KrigedField) -> None:
    """Write a field."""
    kriging = field.predictor.kriging
    kriged = Kriged(kriging.collocation.cloud, kriging.collocation.covariance, kriging.scaling)
    write_data(dataset, kriged, long_name=field.name, field_units=field.units)
    write_report(dataset, field.report)
    dataset.setncatts(_beyond_version_2(field))
    if trend := kriging.trend:
        table = np.array([trend.centres, trend.scales, trend.slopes, *trend.errors])
        about = "centres, scales, scaled slopes, and the rows of their covariance"
        put(dataset, "trend", ("trend_row", "covariate"), table, long_name=about)
        names = json.dumps(trend.names)
        put(dataset, "covariates", ("site", "covariate"), kriged.cloud.covariates, names=names)


def _beyond_version_2(field: KrigedField) -> dict[str, float]:
    kriging, plain = field.predictor.kriging, vars(BoxCox())
    facts = {f"box_cox_{k}": v for k, v in vars(kriging.transform).items() if v != plain[k]}
    facts |= {"line_factor": kriging.line_factor} if kriging.line_factor != 1 else {}
    return facts | ({"max_distance": km} if (km := field.predictor.max_distance) else {})


def version(field: KrigedField) -> int:
    """Return the lowest format version that holds a field."""
    return 3 if field.predictor.names or _beyond_version_2(field) else 2


def write_data(dataset: Any, kriged: Kriged, **labels: str) -> None:
    """Write data and covariance. The scaling is in attributes that no reader applies by itself."""
    cloud, covariance = kriged.cloud, kriged.covariance
    scaling = {key: value for key, value in vars(kriged.scaling).items() if value is not None}
    put(dataset, "xyz", ("site", "axis"), cloud.xyz, long_name="unit vectors")
    put(dataset, "scaled_value", ("site",), cloud.values, **labels, **scaling)
    put(dataset, "scaled_time", ("site",), cloud.time, long_name="(year - start) / span")
    put(dataset, "relative_noise", ("site",), cloud.noise, long_name="relative variance")
    numbers = {"width": covariance.width, "noise": covariance.noise}
    put(dataset, "lasting", ("scale",), covariance.static, long_name="variances", **numbers)
    put(dataset, "warp", ("axis", "warped_axis"), covariance.warp, long_name="anisotropy")
    if len(covariance.transient):
        put(dataset, "passing", ("passing_term",), covariance.transient, long_name="variances")
        put(dataset, "rates", ("rate",), covariance.rates, long_name="v^2, p, q")


def parse(dataset: Any) -> KrigedField:
    """Read a field."""
    report, variable = parse_report(dataset, KrigingReport), dataset["scaled_value"]
    count = report.sites - report.copies
    if not count - len(report.outliers) <= len(variable) <= count:
        raise edited(f"there are {len(variable):,} values, and the report counts {count:,}")
    cloud, covariance, scaling = parse_data(dataset, timed=bool(report.passing))
    stated = {
        key: float(getattr(dataset, f"box_cox_{key}", v)) for key, v in vars(BoxCox()).items()
    }
    transform, trend = BoxCox(**stated), None
    if transform.name != report.transform:
        raise edited("the transform is not the one in the report")
    if "covariates" in dataset.variables:
        names, table = json.loads(dataset["covariates"].names), finite_array(dataset, "trend")
        trend = Trend(tuple(names), table[0], table[1], table[2], table[3:])
        cloud = replace(cloud, covariates=finite_array(dataset, "covariates"))
    factor = float(getattr(dataset, "line_factor", 1))
    kriging = Kriging(Collocation(cloud, covariance), scaling, transform, trend, factor)
    predictor = Predictor(kriging, float(getattr(dataset, "max_distance", 0)) or None)
    report = replace(report, **kriging.slopes())
    return KrigedField(
        KrigingProvenance(report=report, coverage=predictor),
        name=getattr(variable, "long_name", ""),
        units=getattr(variable, "field_units", ""),
    )


def parse_data(dataset: Any, *, timed: bool) -> Kriged:
    """Read data and covariance, which has a transient component if it is `timed`."""
    names = "xyz", "scaled_time", "relative_noise", "scaled_value", "lasting", "warp"
    xyz, time, noise, values, static, warp = (finite_array(dataset, name) for name in names)
    facts = dataset["lasting"]
    transient = [finite_array(dataset, name) for name in ("passing", "rates") if timed]
    covariance = Covariance(float(facts.width), static, float(facts.noise), *transient, warp=warp)  # type: ignore[misc]
    shapes = xyz.shape, time.shape, noise.shape, warp.shape, covariance.rates.shape, static.ndim
    sizes = np.concatenate([static, *transient, noise, [covariance.width, covariance.noise]])
    if (
        len(covariance.transient) not in (0, static.size + 1)
        or shapes != ((len(values), 3), values.shape, values.shape, (3, 3), (3,), 1)
        or not ((sizes > 0).all() and np.allclose(np.linalg.norm(xyz, axis=1), 1))
    ):
        raise edited("the sites or the covariance are impossible")
    variable = dataset["scaled_value"]
    scaling = Scaling(
        **{key: float(variable.getncattr(key)) for key in ("offset", "scale", "start", "span")},
        stated=getattr(variable, "stated", None),
    )
    return Kriged(Cloud(xyz, time, noise, values, np.ones(len(values))), covariance, scaling)
