"""The lines of a coefficient file, and the checks that every such format needs."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.checks import MAX_DEGREE
from geoquad._base.errors import GeoquadError
from geoquad._base.memory import require_memory
from geoquad._files.content import one_line


@dataclass(frozen=True, slots=True)
class Line:
    """A line that is not blank or a comment."""

    number: int
    text: str

    @property
    def words(self) -> list[str]:
        """Its words, split at blanks and commas."""
        return self.text.replace(",", " ").split()

    def numbers(self, *counts: int, skip: int = 0) -> list[float]:
        """Return the words after the first `skip` as numbers, of which there must be `counts`."""
        numbers = as_numbers(self.words[skip:])
        if numbers is None or (counts and len(numbers) not in counts):
            expected = " or ".join(map(str, counts)) or "only"
            raise self.error(f"is not a known record, which has {expected} numbers")
        return numbers

    def error(self, problem: str, remedy: str = "Check the file and its format.") -> GeoquadError:
        """Return an error that quotes the line."""
        return GeoquadError(
            f"line {self.number}, {one_line(self.text)[:50]!r}, {problem}. {remedy}"
        )


def as_numbers(words: list[str]) -> list[float] | None:
    """Return finite numbers, with Fortran's exponents allowed, or None if a word is not one."""
    try:
        numbers = [
            float(word.replace("D", "e").replace("d", "e").replace("_", "?")) for word in words
        ]
    except ValueError:
        return None
    return numbers if math.isfinite(sum(map(abs, numbers))) else None


def lines_of(text: Iterable[str]) -> list[Line]:
    """Number the lines that hold something."""
    stripped = (line.strip().strip("\x1a\ufeff") for line in text)
    return [
        Line(number, line)
        for number, line in enumerate(stripped, start=1)
        if line and line[0] != "#"
    ]


def text_above(line: Line, whole: str) -> str:
    """Return all of a file's text before a line, comments included, in lower case."""
    return "\n".join(whole.split("\n")[: line.number - 1]).lower()


def check_degree(degree: float, line: Line) -> int:
    """Return a degree that a line claims, if it is within the limit."""
    if degree % 1 or not 0 <= degree <= MAX_DEGREE:
        raise line.error(f"claims degree {degree:g}, and the limit is {MAX_DEGREE:,}")
    return int(degree)


class Terms:
    """Collects coefficients, and makes sure that each comes exactly once."""

    def __init__(self) -> None:
        self._values: dict[tuple[int, int, int], list[float]] = {}

    def add(self, line: Line, kind: int, degree: float, order: float, values: list[float]) -> None:
        """Add a cosine (0) or sine (1) term, with a value for each epoch or column."""
        if order % 1 or not 0 <= order <= check_degree(degree, line):
            raise line.error("has an order that does not belong to its degree")
        if (key := (kind, int(degree), int(order))) in self._values:
            raise line.error("repeats a coefficient")
        if not kind or order:
            self._values[key] = values

    def add_pair(self, line: Line, numbers: list[float]) -> None:
        """Add a row of degree, order, and then cosine and sine values in turn."""
        for kind in (0, 1):
            self.add(line, kind, numbers[0], numbers[1], numbers[2 + kind :: 2])

    def array(
        self, first: int | None = None, last: int | None = None, top_order: int = MAX_DEGREE
    ) -> Floats:
        """Return the shape (columns, 2, n+1, n+1). Degrees `first` to `last` must be whole."""
        if not self._values:
            raise GeoquadError("the file is truncated: it holds no coefficients. Fetch it again.")
        keys = np.array(list(self._values))
        low, high = int(keys[:, 1].min()), int(keys[:, 1].max())
        if last is not None and high > last:
            raise GeoquadError(
                f"the header claims degree {last}, but the rows reach {high}. Fix the header."
            )
        degrees = np.arange(low if first is None else first, (high if last is None else last) + 1)
        counts = np.bincount(keys[:, 1], minlength=degrees.max(initial=0) + 1)[degrees]
        if (short := degrees[counts < 2 * np.minimum(degrees, top_order) + 1]).size:
            raise GeoquadError(
                f"the file is truncated or incomplete: degree {short[0]} lacks coefficients. Fetch "
                "it again."
            )
        values = np.array(list(self._values.values()))
        require_memory(
            48 * values.shape[1] * (high + 1) ** 2, f"a model of degree {high:,}", "Check the file."
        )
        result = np.zeros((values.shape[1], 2, high + 1, high + 1))
        result[:, *keys.T] = values.T
        return result
