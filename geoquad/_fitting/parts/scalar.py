"""The observation of a scalar field: its value at each site."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._fitting.parts.observation import Block, Gram, Observation, System
from geoquad._sites.sites import Sites
from geoquad._solvers.multilevel import Damped, Levels, MultilevelDamped
from geoquad._streaming.source import Batch
from geoquad._streaming.sums import Key, Sums
from geoquad._transforms.even_rows import EvenRowsGram
from geoquad._transforms.gram import GridGram
from geoquad._transforms.hyperspherical import DirectTransform
from geoquad._transforms.packing import Packing
from geoquad._transforms.placement import Placement
from geoquad._transforms.plans import (
    AnyPacking,
    AnyTransform,
    SiteGram,
    packing_for,
    require_gram_memory,
)
from geoquad._transforms.rings import Rings, RingTransform
from geoquad._transforms.scattered import ScatteredTransform, place_on

RING_WEIGHTS, _SITES = Key("ring weights"), Key("sites with weights", "join")
_KEPT_SORTS = 2
_MANY_FIELDS = 4


@dataclass(frozen=True, eq=False)
class Scalar(Observation):
    """A polynomial of a degree on S^dim."""

    top: int
    dim: int = 2
    exact_gram = True

    @property
    def blocks(self) -> tuple[Block, ...]:
        """One, of all degrees."""
        return (Block("field", 0, self.top),)

    @cached_property
    def packing(self) -> AnyPacking:
        """The layout of the coefficients."""
        return packing_for(self.top, self.dim)

    @cached_property
    def degrees(self) -> Ints:
        """The degree at each place of the unknowns, and −1 at padding."""
        return self.packing.held if isinstance(self.packing, Packing) else super().degrees

    @property
    def _bare(self) -> bool:
        """Whether the shortcuts apply. They would bypass what a subclass predicts."""
        return self.dim == 2 and type(self) is Scalar

    def pack(self, coefficients: Floats) -> Floats:
        """Return the unknowns of an array of coefficients."""
        return self.packing.pack(coefficients)

    def unpack(self, vector: Floats) -> Floats:
        """Undo `pack`."""
        return self.packing.unpack(vector)

    def squares_on(self, rings: Rings) -> Callable[[Floats], Floats]:
        """Return a function that gives the square of a field on a grid of S²."""
        legendre, spectra = RingTransform(rings, Packing(self.top)), rings.new_spectra(self.top)

        def squares(vector: Floats) -> Floats:
            legendre.synthesize(vector, spectra)
            return rings.grid_from(spectra) ** 2

        return squares

    def predict(self, batch: Batch, vector: Floats) -> Floats:
        """Return the values at the sites."""
        return self._transform(batch).synthesis(vector)

    def adjoint(self, batch: Batch, values: Floats) -> Floats:
        """Return Σ value·Y."""
        return self._transform(batch).adjoint(values)

    def gram_sums(self, batch: Batch, weights: Floats) -> Sums:
        """Move the weights to a ring grid. Other spheres have none, and keep their sites."""
        if self.dim != 2:
            return {_SITES: batch.sites.xyz, _SITES._replace(node=(1,)): weights}
        return {RING_WEIGHTS: self._double(batch)[1].ring_weights(weights)}

    def _double(self, batch: Batch) -> tuple[Placement, ScatteredTransform]:
        require_gram_memory(len(batch.sites), self.top)
        sites = placed(batch, 2 * self.top)
        return sites, ScatteredTransform(sites, 2 * self.top)

    def gram_sums_and_moments(
        self, batch: Batch, weights: Floats, values: Floats
    ) -> tuple[Sums, Floats]:
        """On S² both are spread with the same window."""
        if not self._bare:
            return super().gram_sums_and_moments(batch, weights, values)
        sites, double = self._double(batch)
        moments, ring_weights = self._on(batch, sites).moments_and_weights(weights, values, double)
        return {RING_WEIGHTS: ring_weights}, moments[0]

    def known_gram(self, batch: Batch, weights: Floats) -> System | None:
        """Return the Gram matrix of equal weights on a complete, equally spaced grid."""
        if not (self._bare and batch.layout):
            return None
        if (by_row := batch.layout.by_row(weights)) is None or np.ptp(by_row):
            return None
        gram = EvenRowsGram.of(batch.layout, cast(Packing, self.packing))
        return System(gram, gain=gram.gain) if gram else None

    def plain(self, batch: Batch, fields: int = 1) -> ScatteredTransform | None:
        """For many fields, it is faster to sort the sites again for the coarsest grid."""
        if not self._bare:
            return None
        if fields >= _MANY_FIELDS:
            return self._on(batch, placed(batch, self.top, self.top))
        return cast(ScatteredTransform, self._transform(batch))

    def _on(self, batch: Batch, sites: Placement) -> ScatteredTransform:
        known = batch.memo.get(self)
        if known is None or known.sites is not sites:
            batch.memo[self] = known = ScatteredTransform(sites, self.top)
        return cast(ScatteredTransform, known)

    def gram(self, sums: Sums, total: float) -> Gram:
        """Return the Gram matrix."""
        if self.dim == 2:
            levels = Levels(gram := GridGram(sums[RING_WEIGHTS] / total, self.top))
            return lambda added: System(gram if added is None else MultilevelDamped(levels, added))
        transform = DirectTransform(Sites.from_xyz(sums[_SITES]), self.top)
        direct = SiteGram(transform, sums[_SITES._replace(node=(1,))] / total)
        return lambda added: System(direct if added is None else Damped(direct, added))

    def _transform(self, batch: Batch) -> AnyTransform:
        if self not in batch.memo:
            batch.memo[self] = (
                ScatteredTransform(placed(batch, self.top), self.top)
                if self.dim == 2
                else DirectTransform(batch.sites, self.top)
            )
        return batch.memo[self]


def placed(batch: Batch, degree: int, most: int | None = None) -> Placement:
    """Return the sites placed for a degree. One for up to `most`, or twice that, serves too."""
    sorts: dict[int, Placement] = batch.plans.setdefault(Placement, {})
    most = 2 * degree if most is None else most
    found = min((known for known in sorts if degree <= known <= most), default=degree)
    if found not in sorts:
        for old in list(sorts)[: 1 - _KEPT_SORTS]:
            del sorts[old]
        sorts[found] = place_on(batch.layout, batch.sites, degree)
    return sorts[found]
