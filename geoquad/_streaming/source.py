"""A source of sums: data over which work can be run, and the simplest one, in memory."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol
from weakref import WeakKeyDictionary

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._sites.rows import RowLayout, rows_of
from geoquad._sites.sites import Sites
from geoquad._streaming.sums import Sums


@dataclass(eq=False)
class Batch:
    """The usable rows of one chunk. Arrays have the shape (M,), or (components, M)."""

    sites: Sites
    values: Floats
    weights: Floats
    """In proportion to 1/error². Zero marks a component that is missing."""
    kept: Ints | None = None
    """Which of the chunk's rows these are; None if all."""
    radius: Floats | None = None
    years: Floats | None = None
    time: Any = None
    """The times as they were given, where most passes have no use for them."""
    extras: dict[str, Floats] = field(default_factory=dict)
    """Further numbers for each row, which an observation needs."""
    first_row: int = 0
    """The rows of all earlier chunks. It is not known in a stream's first pass."""
    persistent: bool = False
    """Whether the batch outlives the pass."""
    plans: dict[Any, Any] = field(default_factory=dict)
    memo: WeakKeyDictionary[Any, Any] = field(default_factory=WeakKeyDictionary)
    """What was computed for these rows, for as long as its key lives."""

    @cached_property
    def layout(self) -> RowLayout | None:
        """The rows of a grid on which the sites lie, if they do."""
        return rows_of(self.sites)

    @property
    def row_numbers(self) -> Ints:
        """Each row's place in the whole data set."""
        return self.first_row + (np.arange(len(self.sites)) if self.kept is None else self.kept)


class Work(NamedTuple):
    """``function(batch, *arguments)`` gives sums. Both must hash, pickle and define the work."""

    function: Callable[..., Sums]
    arguments: tuple[Any, ...] = ()


class Source(Protocol):
    """Data that can be summed, again and again."""

    whole: Batch | None
    """All the data, if they are in memory."""
    count: int
    """The usable rows; zero until they are known."""

    def run(self, label: str, work: Work, also: Sequence[Work] = ()) -> Sums:
        """Return the sums over all batches.

        Where a pass is costly, the work that is `also` likely to follow is done in the same one.
        """


class InMemory:
    """One batch, which keeps its plans from pass to pass."""

    def __init__(self, batch: Batch) -> None:
        self.whole: Batch | None = batch
        self.count, self._batch, batch.persistent = len(batch.sites), batch, True

    def run(self, label: str, work: Work, also: Sequence[Work] = ()) -> Sums:
        """Return the batch's sums."""
        return work.function(self._batch, *work.arguments)
