"""Lets old pickles load classes whose modules have moved."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    "geoquad._fitting.diagnostics": "geoquad._quadrature.diagnostics",
    "geoquad._fitting.expansion": "geoquad._models.expansion",
    "geoquad._fitting.grid": "geoquad._models.grid",
    "geoquad._fitting.report": "geoquad._models.fit_report",
    "geoquad._models.origin": "geoquad._models.fit_provenance",
    "geoquad._magnetic": "geoquad._models.magnetic",
    "geoquad._magnetic.history": "geoquad._models.magnetic.history",
    "geoquad._magnetic.model": "geoquad._models.magnetic.model",
    "geoquad._magnetic.report": "geoquad._models.magnetic.inversion_report",
}


class _FormerHomes(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in _MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        home = vars(import_module(_MOVED[module.__name__]))
        vars(module).update({name: one for name, one in home.items() if isinstance(one, type)})
        vars(module)["Origin"] = import_module("geoquad._models.fit_provenance").FitProvenance


sys.meta_path.append(_FormerHomes())
