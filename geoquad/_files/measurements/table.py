"""The form that every format takes: named arrays on named dimensions, loaded on demand."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_floats
from geoquad._base.errors import GeoquadError
from geoquad._files.content import one_line

Key = tuple[int | slice, ...]


@dataclass(frozen=True, eq=False)
class Variable:
    """One array. A name in a group is a path, such as ``group/name``."""

    name: str
    sizes: dict[str, int]
    """Each dimension's length, in order."""
    load: Callable[[Key], Any]
    """Gives numbers, which may be masked, or dates, or text."""
    attrs: Mapping[str, str] = field(default_factory=dict)
    """As text, under lower-case keys."""
    numeric: bool = True
    parse: Callable[[Key], Floats] | None = None
    """Gives numbers where `load` may give text."""

    @classmethod
    def of(cls, name: str, dims: tuple[str, ...], array: Any, **attrs: str) -> "Variable":
        """Wrap an array that is already in memory."""
        sizes = dict(zip(dims, array.shape, strict=True))
        return cls(name, sizes, array.__getitem__, attrs, array.dtype.kind in "biuf")

    @property
    def base(self) -> str:
        """The name without its group."""
        return self.name if self.parse else self.name.rpartition("/")[2]

    @property
    def group(self) -> str:
        """The group's path, with its last slash."""
        return self.name.removesuffix(self.base)

    @property
    def word(self) -> str:
        """The name in lower case, with letters and digits only."""
        return as_word(self.base)

    @property
    def units(self) -> str:
        """The units, or nothing."""
        units = self.attrs.get("units", "")
        return "" if units == "-" else units

    def floats(self, key: Key) -> Floats:
        """Load numbers, with NaN for those that are missing."""
        return self.parse(key) if self.parse else as_floats(self.load(key), self.name)


@dataclass(frozen=True)
class Table:
    """The variables of a file, or of a run of its rows."""

    variables: list[Variable]
    notes: tuple[str, ...] = ()
    default: str | None = None
    """The variable that the format is about."""

    def find(self, name: str) -> Variable:
        """Return a variable by name. The group and the letter case matter only if they must."""
        wanted = str(name).strip()
        for spelling in (
            lambda v: wanted.lstrip("/") == v.name,
            lambda v: wanted == v.base,
            lambda v: (
                wanted.lower()
                in (v.base.lower(), v.name.lower(), v.attrs.get("heading", "").lower())
            ),
            lambda v: v.word == as_word(wanted) != "",
        ):
            matches = [variable for variable in self.variables if spelling(variable)]
            if len(matches) == 1:
                return matches[0]
            if matches:
                raise GeoquadError(f"{name!r} could be any of {listing(matches)}. Choose one.")
        raise GeoquadError(
            f"there is no variable {name!r}. Choose from: {listing(self.variables)}."
        )


def as_word(name: str) -> str:
    """Return a name in lower case, with letters and digits only."""
    return re.sub(r"[\W_]", "", name.lower())


def listing(variables: list[Variable]) -> str:
    """Name variables for a message."""
    return ", ".join(variable.name for variable in variables[:80]) + (
        ", …" if len(variables) > 80 else ""
    )


def text_attributes(attributes: Mapping[Any, Any]) -> dict[str, str]:
    """Return attributes as `Variable` keeps them."""
    return {
        str(key).lower(): one_line(
            value.decode(errors="replace") if isinstance(value, bytes) else value
        )
        for key, value in attributes.items()
        if np.size(value) == 1
    }


def distinct(names: list[str]) -> list[str]:
    """Number repeated names, all of them, so that a bare one is never silently the first."""
    return [
        f"{name}.{names[: k + 1].count(name)}" if names.count(name) > 1 else name
        for k, name in enumerate(names)
    ]
