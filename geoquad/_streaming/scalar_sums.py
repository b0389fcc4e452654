"""What one chunk adds to each pass of a scalar fit."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._fitting.fitter import Centring
from geoquad._fitting.holes import raster_rows
from geoquad._sites.arguments import as_errors, per_site
from geoquad._sites.data import Data
from geoquad._sites.raster import Raster
from geoquad._sites.sites import Sites
from geoquad._streaming.sums import Sums, thinned
from geoquad._transforms.scattered import ScatteredTransform, SortedSites


@dataclass(frozen=True)
class Chunk:
    """Finite values, centred and scaled, with their masses 1/error²."""

    sites: Sites
    values: Floats
    masses: Floats


@dataclass(frozen=True)
class Scalars:
    """Prepares each chunk for a `summand`, and counts it."""

    centring: Centring
    summand: Callable[[Chunk], Sums]

    def __call__(self, data: Data) -> Sums:
        """Return one chunk's sums."""
        sites, values = data.sites, per_site(data.sites, data.values, "values")
        masses = (
            np.ones(len(sites)) if data.errors is None else as_errors(sites, data.errors) ** -2.0
        )
        used = np.isfinite(values) & (masses > 0)
        counts = {"sites": used.sum(), "dropped": (~used).sum(), "mass": masses.sum(where=used)}
        if not used.any():
            return counts
        kept = slice(None) if used.all() else used
        return counts | self.summand(
            Chunk(sites[kept], self.centring.apply(values[kept]), masses[kept])
        )


def sample(chunk: Chunk) -> Sums:
    """Keep a bounded sample: latitude, longitude, value and mass."""
    return {
        "sample": thinned(
            np.column_stack([chunk.sites.lat, chunk.sites.lon, chunk.values, chunk.masses])
        )
    }


def moments(chunk: Chunk, *, degree: int, gram_degree: int) -> Sums:
    """Sum the masses for a Gram matrix, and the data's moments; mark the cells that have sites."""
    sites = SortedSites(chunk.sites, 2 * gram_degree)
    return {
        "masses": ScatteredTransform(sites, 2 * gram_degree).ring_masses(chunk.masses),
        "moments": ScatteredTransform(sites, degree).adjoint(chunk.masses * chunk.values),
        "occupied": Raster.occupied_by(chunk.sites, raster_rows(degree)).cells,
    }


def weighted(chunk: Chunk, *, degree: int, polynomial: Floats, prior: Floats | None) -> Sums:
    """Measure the rule with weights mass × polynomial, and apply it to the prior's residuals."""
    sites = SortedSites(chunk.sites, 2 * degree)
    double, single = ScatteredTransform(sites, 2 * degree), ScatteredTransform(sites, degree)
    weights = chunk.masses * double.synthesis(polynomial)
    return {
        "absolute_sum": np.abs(weights).sum(),
        "negative": (weights < 0).sum(),
        "spread": (weights**2 / chunk.masses).sum(),
        "integrals": double.adjoint(weights),
        "moments": single.adjoint(
            weights * (chunk.values - (0 if prior is None else single.synthesis(prior)))
        ),
    }


def residuals(chunk: Chunk, *, degree: int, packed: Floats) -> Sums:
    """Measure a model's residuals, and sum their moments."""
    transform = ScatteredTransform(SortedSites(chunk.sites, degree), degree)
    misfit = chunk.values - transform.synthesis(packed)
    return {
        "squares": (misfit**2).sum(),
        "weighted_squares": (chunk.masses * misfit**2).sum(),
        "max_residual": np.abs(misfit).max(),
        "moments": transform.adjoint(chunk.masses * misfit),
    }
