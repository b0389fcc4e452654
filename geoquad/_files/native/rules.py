"""A quadrature rule in geoquad's own format."""

from typing import Any

from geoquad._files.native.parts import (
    edited,
    finite_array,
)
from geoquad._files.netcdf import put
from geoquad._quadrature.rule import Rule
from geoquad._sites.sites import Sites


def write(dataset: Any, rule: Rule) -> None:
    """Write a rule."""
    if rule.sites.dim == 2:
        put(
            dataset,
            "lat",
            ("site",),
            rule.sites.lat,
            units="degrees_north",
            standard_name="latitude",
        )
        put(
            dataset,
            "lon",
            ("site",),
            rule.sites.lon,
            units="degrees_east",
            standard_name="longitude",
        )
    else:
        put(dataset, "xyz", ("site", "axis"), rule.sites.xyz, long_name="unit vectors")
    facts = {name: getattr(rule, name) for name in ("degree", "error", "method", "steps")}
    put(
        dataset,
        "weights",
        ("site",),
        rule.weights,
        long_name="quadrature weights, which sum to 1",
        **facts,
    )
    put(
        dataset,
        "masses",
        ("site",),
        rule.masses,
        long_name="starting measure",
        measure=rule.measure,
    )


def parse(dataset: Any) -> Rule:
    """Read a rule."""
    if "xyz" in dataset.variables:
        sites = Sites.from_xyz(dataset["xyz"][:])
    else:
        sites = Sites(lat=dataset["lat"][:], lon=dataset["lon"][:])
    facts, measure = dataset["weights"], str(dataset["masses"].measure)
    weights, masses = finite_array(dataset, "weights"), finite_array(dataset, "masses")
    if abs(weights.sum() - 1) > 1e-8:
        raise edited(f"the weights sum to {weights.sum():.6g}, not to 1")
    return Rule(
        sites,
        weights,
        int(facts.degree),
        float(facts.error),
        str(facts.method),
        measure,
        masses,
        int(facts.steps),
    )
