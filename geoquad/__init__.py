"""Quadrature rules, spherical-harmonic models and maps from scattered data on a sphere."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from geoquad._base.errors import GeoquadError, GeoquadWarning

if _TYPE_CHECKING:
    from geoquad._quadrature.rule import quadrature
    from geoquad._sites.sites import Sites
    from geoquad._transforms.transform import Transform

__version__ = "0.1.0"

# Names load on first use, so that the command line starts at once and an analysis that draws
# no map never imports cartopy.
_MODULES = {
    "Sites": "_sites.sites",
    "Transform": "_transforms.transform",
    "fit": "_fitting.fit",
    "Expansion": "_fitting.expansion",
    "kernel": "_fitting.kernel",
    "quadrature": "_quadrature.rule",
}

__all__ = ["GeoquadError", "GeoquadWarning", "Sites", "Transform", "quadrature"]


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'geoquad' has no attribute {name!r}")
    return getattr(_import_module(f"geoquad.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
