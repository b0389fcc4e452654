"""A potential field in geoquad's own format: its data and covariance, and the data's weights."""

from dataclasses import replace
from typing import Any

from geoquad._covariance.collocation import Collocation
from geoquad._covariance.harmonic.covariance import HarmonicCovariance
from geoquad._covariance.harmonic.solution import Solution
from geoquad._covariance.kriging import Kriging
from geoquad._files.native.kriged import parse_data, write_data
from geoquad._files.native.parts import edited, finite_array, parse_report, write_report
from geoquad._files.netcdf import put
from geoquad._models.fit_provenance import Kriged
from geoquad._models.kriging_report import KrigingReport
from geoquad._models.potential_field import PotentialField
from geoquad._models.potential_predictor import PotentialPredictor, PotentialProvenance


def write(dataset: Any, field: PotentialField) -> None:
    """Write a field."""
    predictor, solution = field.predictor, field.predictor.solution
    kriged = Kriged(solution.cloud, solution.covariance, predictor.kriging.scaling)
    write_data(dataset, kriged, long_name=field.name, field_units=field.units)
    write_report(dataset, field.report)
    about = "radius / floor - 1"
    put(
        dataset,
        "height",
        ("site",),
        solution.cloud.height,
        long_name=about,
        sphere=predictor.sphere,
    )
    facts = {
        "constant": solution.mean,
        "tolerance": solution.tolerance,
        "sites": len(solution.cloud),
    }
    put(dataset, "weight", ("site",), solution.weights, long_name="collocation weights", **facts)
    dataset.line_factor, dataset.scaled_nugget = predictor.kriging.line_factor, predictor.nugget
    if predictor.max_distance:
        dataset.max_distance = predictor.max_distance
    if field.direction:
        dataset.inclination, dataset.declination = field.direction


def parse(dataset: Any) -> PotentialField:
    """Read a field."""
    report, variable = parse_report(dataset, KrigingReport), dataset["scaled_value"]
    cloud, plain, scaling = parse_data(dataset, timed=False)
    height, weights = finite_array(dataset, "height"), finite_array(dataset, "weight")
    if len(cloud) != getattr(dataset["weight"], "sites", 0) or height.min() < 0:
        raise edited("the sites or their heights are not those of the solution")
    cloud, covariance = replace(cloud, height=height), HarmonicCovariance(**vars(plain))
    scaling, facts = replace(scaling, floor=float(variable.floor)), dataset["weight"]
    predictor = PotentialPredictor(
        Kriging(Collocation(cloud, covariance), scaling, line_factor=float(dataset.line_factor)),
        Solution(cloud, covariance, weights, float(facts.constant), float(facts.tolerance)),
        float(dataset["height"].sphere),
        float(dataset.scaled_nugget),
        float(getattr(dataset, "max_distance", 0)) or None,
    )
    reduced = "inclination" in dataset.ncattrs()
    return PotentialField(
        PotentialProvenance(report=report, coverage=predictor),
        (float(dataset.inclination), float(dataset.declination)) if reduced else None,
        name=getattr(variable, "long_name", ""),
        units=getattr(variable, "field_units", ""),
    )
