"""A harmonic model's record of its data, and how algebra changes that record."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._covariance.cloud import Cloud
from geoquad._covariance.covariance import Covariance
from geoquad._covariance.scaling import Scaling
from geoquad._models.fit_report import Report
from geoquad._models.provenance import Provenance
from geoquad._regions.cell_mask import CellMask, is_chosen
from geoquad._regions.rotation import rotated_region
from geoquad._sites.raster import Raster, cell_centres, interpolated
from geoquad._transforms.rotation import Rotation, turned


class Kriged(NamedTuple):
    """A fit's data with their covariance, from which the uncertainty of a mean is found."""

    cloud: Cloud
    covariance: Covariance
    scaling: Scaling


@dataclass(frozen=True, kw_only=True)
class FitProvenance(Provenance):
    """A fitted model's record of its data."""

    report: Report | None = None
    coverage: Raster | None = None
    variance: Floats | None = None
    """Coefficients of the squared standard error."""
    uncertainty: Floats | None = None
    """The total error, at the centres of a raster's cells."""
    learned: Floats | None = None
    """The table of the estimated spectrum."""
    kriged: Kriged | None = None
    error_spectrum: Floats | None = None
    """Replaces it for a band-limited field: by degree, a coefficient's share of the squared
    standard error, and the power that the fit loses."""
    unfiltered: int | None = None
    """For a model made from localized fits, the largest n for which σₙ of it is σₙ of the data."""

    def learned_spectrum(self) -> Floats | None:
        """Return `learned`."""
        return self.learned

    def unfiltered_scale(self) -> int | None:
        """Return `unfiltered`, also for a fit itself."""
        if self.report is None or self.report.method != "localized":
            return self.unfiltered
        order, fitted = self.report.order, self.report.degree
        return (fitted * (order + 1) // (2 * order) if order else fitted // 2) + 1

    def without_errors(self) -> "FitProvenance":
        """Return the provenance after a change of the coefficients."""
        return replace(self, variance=None, uncertainty=None, kriged=None, error_spectrum=None)

    def derived(self) -> "FitProvenance":
        """Return the provenance of any field that is derived from the model: its masks."""
        return FitProvenance(
            coverage=self.coverage,
            regions=self.regions,
            axes=self.axes,
            body=self.body,
            unfiltered=self.unfiltered_scale(),
        )

    def scaled(self, factor: float, shift: float) -> "FitProvenance":
        """Return the provenance of factor × model + shift."""
        kriged, spectrum = self.kriged, self.error_spectrum
        if kriged:
            offset, scale = kriged.scaling.offset, kriged.scaling.scale
            scaling = replace(kriged.scaling, offset=factor * offset + shift, scale=factor * scale)
            kriged = kriged._replace(scaling=scaling)
        return replace(
            self.derived(),
            variance=None if self.variance is None else self.variance * factor * factor,
            uncertainty=None if self.uncertainty is None else self.uncertainty * abs(factor),
            kriged=kriged,
            error_spectrum=None if spectrum is None else spectrum * [[1], [factor * factor]],
        )

    def shared_with(self, other: "FitProvenance", body: str | None) -> "FitProvenance":
        """Return the provenance of a sum or a difference: the masks of both."""
        coverage, more = self.coverage or other.coverage, other.regions
        if self.coverage and other.coverage:
            if self.coverage.cells.shape == other.coverage.cells.shape:
                coverage = Raster(self.coverage.cells & other.coverage.cells)
            else:
                more += (CellMask.of_coverage(other.coverage),)
        scales = [one.unfiltered_scale() for one in (self, other)]
        return FitProvenance(
            coverage=coverage,
            body=body,
            regions=self.regions + tuple(region for region in more if region not in self.regions),
            axes=other.axes if self.axes is None else self.axes,
            unfiltered=min(filter(None, scales), default=None),
        )

    def rotated(self, axes: Floats, degree: int) -> "FitProvenance":
        """Return the provenance in rotated axes. The coverage is resampled."""
        whole = axes if self.axes is None else axes @ self.axes
        result = FitProvenance(
            axes=None if np.allclose(whole, np.eye(3)) else whole,
            body=self.body,
            error_spectrum=self.error_spectrum,
            unfiltered=self.unfiltered_scale(),
        )
        masks = [region for region in self.regions if is_chosen(region)]
        result = replace(result, regions=tuple(rotated_region(one, axes) for one in masks))
        support = FitProvenance(
            coverage=self.coverage, regions=tuple(set(self.regions) - set(masks))
        )
        if support.masked:
            rows = int(np.clip(4 * degree, 720, 2160))
            cells = support.covers(turned(cell_centres(rows), axes)).reshape(rows, -1)
            result = replace(result, coverage=Raster(cells))
        if self.variance is not None:
            result = replace(result, variance=Rotation(2 * degree, axes)(self.variance))
        if self.uncertainty is not None:
            rows = min(2 * len(self.uncertainty), 720)
            table = interpolated(self.uncertainty, turned(cell_centres(rows), axes))
            result = replace(result, uncertainty=table.reshape(rows, -1))
        if self.kriged:
            cloud, covariance, scaling = self.kriged
            cloud = replace(cloud, xyz=np.einsum("ij,kj", cloud.xyz, axes))
            covariance = replace(covariance, warp=axes @ covariance.warp)
            result = replace(result, kriged=Kriged(cloud, covariance, scaling))
        return result
