"""The observation of a scalar field: its value at each site."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from geoquad._base.arrays import Floats
from geoquad._fitting.parts.observation import Block, Gram, Observation, System
from geoquad._sites.sites import Sites
from geoquad._solvers.multilevel import Damped, Levels, MultilevelDamped
from geoquad._streaming.source import Batch
from geoquad._streaming.sums import Key, Sums
from geoquad._transforms.gram import GridGram
from geoquad._transforms.hyperspherical import DirectTransform
from geoquad._transforms.packing import Packing
from geoquad._transforms.plans import (
    AnyPacking,
    AnyTransform,
    SiteGram,
    packing_for,
    require_gram_memory,
)
from geoquad._transforms.rings import Rings, RingTransform
from geoquad._transforms.scattered import ScatteredTransform, SortedSites

MASSES, _SITES = Key("masses"), Key("sites with masses", "join")
_KEPT_SORTS = 2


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

    def masses(self, batch: Batch, weights: Floats) -> Sums:
        """Move the weights to a ring grid. Other spheres have none, and keep their sites."""
        if self.dim != 2:
            return {_SITES: batch.sites.xyz, _SITES._replace(node=(1,)): weights}
        require_gram_memory(len(batch.sites), self.top)
        double = ScatteredTransform(sorted_sites(batch, 2 * self.top), 2 * self.top)
        return {MASSES: double.ring_masses(weights)}

    def gram(self, sums: Sums, total: float) -> Gram:
        """Return the Gram matrix."""
        if self.dim == 2:
            levels = Levels(gram := GridGram(sums[MASSES] / total, self.top))
            return lambda added: System(gram if added is None else MultilevelDamped(levels, added))
        transform = DirectTransform(Sites.from_xyz(sums[_SITES]), self.top)
        direct = SiteGram(transform, sums[_SITES._replace(node=(1,))] / total)
        return lambda added: System(direct if added is None else Damped(direct, added))

    def _transform(self, batch: Batch) -> AnyTransform:
        if self not in batch.memo:
            batch.memo[self] = (
                ScatteredTransform(sorted_sites(batch, self.top), self.top)
                if self.dim == 2
                else DirectTransform(batch.sites, self.top)
            )
        return batch.memo[self]


def sorted_sites(batch: Batch, degree: int) -> SortedSites:
    """Return the sites sorted for a degree. A sort for up to twice that serves too."""
    sorts: dict[int, SortedSites] = batch.plans.setdefault(SortedSites, {})
    found = min((known for known in sorts if degree <= known <= 2 * degree), default=degree)
    if found not in sorts:
        for old in list(sorts)[: 1 - _KEPT_SORTS]:
            del sorts[old]
        sorts[found] = SortedSites(batch.sites, degree)
    return sorts[found]
