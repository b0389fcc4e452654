"""Quadrature rules, spherical-harmonic models and maps from scattered data on a sphere."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from geoquad._base import (
    former_homes as _former_homes,  # noqa: F401
    threads as _threads,  # noqa: F401 (It must see every fork.)
)
from geoquad._base.errors import GeoquadError as GeoquadError, GeoquadWarning as GeoquadWarning
from geoquad._base.version import __version__ as __version__

if TYPE_CHECKING:
    from geoquad._files.coefficients.read_model import read_model as read_model
    from geoquad._files.measurements.read import read as read
    from geoquad._files.measurements.stream import stream as stream
    from geoquad._files.native.codecs import load as load
    from geoquad._fitting.cross_validate import cross_validate as cross_validate
    from geoquad._fitting.fit import fit as fit
    from geoquad._fitting.fit_vectors import fit_vectors as fit_vectors
    from geoquad._fitting.invert import invert as invert
    from geoquad._fitting.krige import krige as krige
    from geoquad._fitting.krige_potential import krige_potential as krige_potential
    from geoquad._fitting.series import fit_series as fit_series
    from geoquad._fitting.stream import Stream as Stream
    from geoquad._kernels.compiler import set_threads as set_threads
    from geoquad._maps.curves import plot_kernel as plot_kernel, plot_spectrum as plot_spectrum
    from geoquad._maps.fit_figure import plot_fit as plot_fit
    from geoquad._maps.magnetic_figures import (
        plot_residuals as plot_residuals,
        plot_station as plot_station,
    )
    from geoquad._maps.maps import plot_map as plot_map
    from geoquad._maps.variogram import plot_variogram as plot_variogram
    from geoquad._models.base import Model as Model
    from geoquad._models.expansion import Expansion as Expansion
    from geoquad._models.fit_report import Report as Report, Trial as Trial
    from geoquad._models.gravity.model import GravityModel as GravityModel
    from geoquad._models.grid import Grid as Grid
    from geoquad._models.kriged_field import KrigedField as KrigedField
    from geoquad._models.kriging_report import KrigingReport as KrigingReport
    from geoquad._models.magnetic.inversion_report import (
        InversionReport as InversionReport,
        ResidualBin as ResidualBin,
    )
    from geoquad._models.magnetic.model import MagneticModel as MagneticModel
    from geoquad._models.magnetic.orbits import simulate as simulate
    from geoquad._models.mean import Mean as Mean
    from geoquad._models.potential_field import PotentialField as PotentialField
    from geoquad._models.series import ModelSeries as ModelSeries
    from geoquad._models.time_series import TimeSeries as TimeSeries
    from geoquad._models.vector_expansion import VectorExpansion as VectorExpansion
    from geoquad._quadrature.diagnostics import Diagnostics as Diagnostics, diagnose as diagnose
    from geoquad._quadrature.localized_kernel import (
        direct_sum as direct_sum,
        jacobi as jacobi,
        kernel as kernel,
    )
    from geoquad._quadrature.rule import Rule as Rule, quadrature as quadrature
    from geoquad._sites.data import Data as Data
    from geoquad._sites.sites import Sites as Sites
    from geoquad._sites.vectors import Vectors as Vectors
    from geoquad._transforms.transform import Transform as Transform

# Names load on first use, so that the command line starts at once and an analysis that draws
# no map never imports cartopy.
_MODULES = {
    "Data": "_sites.data",
    "Diagnostics": "_quadrature.diagnostics",
    "Expansion": "_models.expansion",
    "GravityModel": "_models.gravity.model",
    "Grid": "_models.grid",
    "InversionReport": "_models.magnetic.inversion_report",
    "KrigedField": "_models.kriged_field",
    "KrigingReport": "_models.kriging_report",
    "MagneticModel": "_models.magnetic.model",
    "Mean": "_models.mean",
    "Model": "_models.base",
    "ModelSeries": "_models.series",
    "Report": "_models.fit_report",
    "ResidualBin": "_models.magnetic.inversion_report",
    "PotentialField": "_models.potential_field",
    "Rule": "_quadrature.rule",
    "Sites": "_sites.sites",
    "Stream": "_fitting.stream",
    "TimeSeries": "_models.time_series",
    "Transform": "_transforms.transform",
    "Trial": "_models.fit_report",
    "VectorExpansion": "_models.vector_expansion",
    "Vectors": "_sites.vectors",
    "diagnose": "_quadrature.diagnostics",
    "direct_sum": "_quadrature.localized_kernel",
    "cross_validate": "_fitting.cross_validate",
    "fit": "_fitting.fit",
    "fit_series": "_fitting.series",
    "fit_vectors": "_fitting.fit_vectors",
    "invert": "_fitting.invert",
    "jacobi": "_quadrature.localized_kernel",
    "kernel": "_quadrature.localized_kernel",
    "krige": "_fitting.krige",
    "krige_potential": "_fitting.krige_potential",
    "load": "_files.native.codecs",
    "plot_fit": "_maps.fit_figure",
    "plot_kernel": "_maps.curves",
    "plot_map": "_maps.maps",
    "plot_residuals": "_maps.magnetic_figures",
    "plot_spectrum": "_maps.curves",
    "plot_variogram": "_maps.variogram",
    "plot_station": "_maps.magnetic_figures",
    "quadrature": "_quadrature.rule",
    "read": "_files.measurements.read",
    "read_model": "_files.coefficients.read_model",
    "set_threads": "_kernels.compiler",
    "simulate": "_models.magnetic.orbits",
    "stream": "_files.measurements.stream",
}

if not TYPE_CHECKING:  # A type checker would take any misspelt name for a real one.
    __all__ = sorted([*_MODULES, "GeoquadError", "GeoquadWarning"])

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'geoquad' has no attribute {name!r}")
        return getattr(_import_module(f"geoquad.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
