"""The form that every format takes: named arrays on named dimensions, loaded on demand."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_floats
from geoquad._base.errors import GeoquadError
from geoquad._base.words import as_word
from geoquad._files.content import one_line
from geoquad._files.measurements.cells import is_missing, to_number

Key = tuple[int | slice, ...]


class Kind(Enum):
    """What a variable holds."""

    NUMBER = "biuf"
    DATE = "M"
    DURATION = "m"
    TEXT = ""

    @classmethod
    def of(cls, dtype: Any) -> "Kind":
        """Return the kind of a NumPy type."""
        return next((kind for kind in cls if dtype.kind in kind.value), cls.TEXT)


def no_rounding(number: float) -> float:
    """Return how far storage may have moved a number that is kept with all its digits."""
    return 0.0


@dataclass(frozen=True, eq=False)
class Variable:
    """One array. A name in a group is a path, such as ``group/name``."""

    name: str
    sizes: dict[str, int]
    """Each dimension's length, in order."""
    load: Callable[[Key], Any]
    """Gives numbers with NaN for missing ones, or dates, durations or text, as `kind` says."""
    attrs: Mapping[str, str] = field(default_factory=dict)
    """As text, under lower-case keys."""
    kind: Kind = Kind.NUMBER
    group: str = ""
    """The group's path, with its last slash."""
    alias: str = ""
    """Another name by which a user may ask for it."""
    parse: Callable[[Key], Floats] | None = None
    """In a text table, gives the cells as numbers, with a faulty one's line in the error."""
    text: Callable[[Key], Any] | None = None
    """In a text table, gives the cells as they were written."""
    rounding: Callable[[float], float] = no_rounding
    """How far single precision or packing may have moved a number."""

    @classmethod
    def of(cls, name: str, dims: tuple[str, ...], array: Any, **attrs: str) -> "Variable":
        """Wrap an array that is already in memory."""
        sizes = dict(zip(dims, array.shape, strict=True))
        return cls(name, sizes, array.__getitem__, attrs, Kind.of(array.dtype))

    @property
    def numeric(self) -> bool:
        """Whether it holds numbers."""
        return self.kind is Kind.NUMBER

    @property
    def base(self) -> str:
        """The name without its group."""
        return self.name.removeprefix(self.group)

    @cached_property
    def word(self) -> str:
        """The name in lower case, with letters and digits only."""
        return as_word(self.base)

    @cached_property
    def words(self) -> tuple[str, ...]:
        """The words of the name, in lower case."""
        return words_of(self.base)

    @property
    def units(self) -> str:
        """The units, or nothing."""
        units = self.attrs.get("units", "")
        return "" if units == "-" else units

    def number(self, attribute: str, default: float) -> float:
        """Return a numeric attribute."""
        text = self.attrs.get(attribute)
        if (number := default if text is None else to_number(text, ".")) is None:
            raise GeoquadError(f"{attribute} of {self.name} is {text!r}, not a number. Fix it.")
        return number

    def floats(self, key: Key) -> Floats:
        """Load numbers, with NaN for those that are missing. Digits kept as text count too."""
        if self.parse:
            return self.parse(key)
        if self.numeric:
            return as_floats(self.load(key), self.name)
        cells = self.strings(key)
        rows, distinct_cells = pd.factorize(cells.ravel())
        numbers = [np.nan if is_missing(cell) else to_number(cell, ".") for cell in distinct_cells]
        if None in numbers or self.kind is not Kind.TEXT:
            raise GeoquadError(
                f"{self.name} holds {'text' if self.kind is Kind.TEXT else 'times'}, not numbers. "
                "Choose another variable."
            )
        return np.array(numbers, float)[rows].reshape(cells.shape)

    def strings(self, key: Key) -> Any:
        """Load text without the blanks around it. A missing entry is empty."""
        cells = np.asarray((self.text or self.load)(key))
        rows, distinct_cells = pd.factorize(cells.ravel())
        texts = [decoded(cell).strip(" \t\0") for cell in distinct_cells]
        return np.array([*texts, ""], object)[rows].reshape(cells.shape)


@dataclass(frozen=True)
class Table:
    """The variables of a file, or of a run of its rows."""

    variables: list[Variable]
    notes: tuple[str, ...] = ()
    default: str | None = None
    """The variable that the format is about."""

    def find(self, name: str) -> Variable:
        """Return a variable by name. The group and the letter case matter only if they must."""
        wanted = decoded(name).strip()
        for spelling in (
            lambda v: wanted.lstrip("/") == v.name,
            lambda v: wanted == v.base,
            lambda v: wanted.lower() in (v.base.lower(), v.name.lower(), v.alias.lower() or None),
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


def words_of(name: str) -> tuple[str, ...]:
    """Split a name at marks, at digits and where a capital starts a word; give lower case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)
    return tuple(re.findall(r"[^\W\d_]+|\d+", spaced.lower()))


def decoded(cell: Any) -> str:
    """Return text in one spelling of its accents. Bytes are UTF-8 or, failing that, Latin-1."""
    if isinstance(cell, bytes):
        try:
            cell = cell.decode()
        except UnicodeDecodeError:
            cell = cell.decode("latin-1")
    return unicodedata.normalize("NFC", str(cell))


def listing(variables: list[Variable]) -> str:
    """Name variables for a message."""
    return ", ".join(variable.name for variable in variables[:80]) + (
        ", …" if len(variables) > 80 else ""
    )


def text_attributes(attributes: Mapping[Any, Any]) -> dict[str, str]:
    """Return attributes as `Variable` keeps them."""
    return {
        str(key).lower(): one_line(" ".join(map(decoded, items)))
        for key, value in attributes.items()
        if value is not None
        and len(items := np.ravel(np.array(value, object)))
        and (len(items) == 1 or all(isinstance(item, str | bytes) for item in items))
    }


def distinct(names: list[str]) -> list[str]:
    """Number repeated names, all of them, so that a bare one is never silently the first."""
    return [
        f"{name}.{names[: k + 1].count(name)}" if names.count(name) > 1 else name
        for k, name in enumerate(names)
    ]
