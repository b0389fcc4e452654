"""Quadrature rules, spherical-harmonic models and maps from scattered data on a sphere."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from geoquad._base import threads as _threads  # noqa: F401 (It must see every fork.)
from geoquad._base.errors import GeoquadError, GeoquadWarning
from geoquad._base.version import __version__ as __version__

if TYPE_CHECKING:
    from geoquad._files.coefficients.read_model import read_model as read_model
    from geoquad._files.measurements.read import read as read
    from geoquad._files.measurements.stream import stream as stream
    from geoquad._files.native import load as load
    from geoquad._fitting.diagnostics import diagnose as diagnose
    from geoquad._fitting.expansion import Expansion as Expansion
    from geoquad._fitting.fit import fit as fit
    from geoquad._fitting.kernel import direct_sum as direct_sum
    from geoquad._fitting.kernel import jacobi as jacobi
    from geoquad._fitting.kernel import kernel as kernel
    from geoquad._kernels.compiler import set_threads as set_threads
    from geoquad._magnetic.invert import invert as invert
    from geoquad._magnetic.model import MagneticModel as MagneticModel
    from geoquad._magnetic.orbits import simulate as simulate
    from geoquad._maps.curves import plot_kernel as plot_kernel
    from geoquad._maps.curves import plot_spectrum as plot_spectrum
    from geoquad._maps.fit_figure import plot_fit as plot_fit
    from geoquad._maps.maps import plot_map as plot_map
    from geoquad._quadrature.rule import quadrature as quadrature
    from geoquad._sites.sites import Sites as Sites
    from geoquad._streaming.stream import Stream as Stream
    from geoquad._transforms.transform import Transform as Transform

# Names load on first use, so that the command line starts at once and an analysis that draws
# no map never imports cartopy.
_MODULES = {
    "Expansion": "_fitting.expansion",
    "MagneticModel": "_magnetic.model",
    "Sites": "_sites.sites",
    "Stream": "_streaming.stream",
    "Transform": "_transforms.transform",
    "diagnose": "_fitting.diagnostics",
    "direct_sum": "_fitting.kernel",
    "fit": "_fitting.fit",
    "invert": "_magnetic.invert",
    "jacobi": "_fitting.kernel",
    "kernel": "_fitting.kernel",
    "load": "_files.native",
    "plot_fit": "_maps.fit_figure",
    "plot_kernel": "_maps.curves",
    "plot_map": "_maps.maps",
    "plot_spectrum": "_maps.curves",
    "quadrature": "_quadrature.rule",
    "read": "_files.measurements.read",
    "read_model": "_files.coefficients.read_model",
    "set_threads": "_kernels.compiler",
    "simulate": "_magnetic.orbits",
    "stream": "_files.measurements.stream",
}

__all__ = ["GeoquadError", "GeoquadWarning", *_MODULES]


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'geoquad' has no attribute {name!r}")
    return getattr(_import_module(f"geoquad.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
