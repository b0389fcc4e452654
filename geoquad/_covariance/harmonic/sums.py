"""Sums of Poisson kernels over many sources, by a fast multipole method.

A kernel is singular only at a source's image, which lies as far below the plane z = 0 as the source
is above it, and lower by the term's depth. So a cube that is off that floor is well separated from
all others, and is never split. Likewise a deep term is smooth even between neighbouring cubes.

How a sum is formed depends on the sources alone. So it is one function, wherever it is evaluated.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._base.blas import serial_blas
from geoquad._covariance.harmonic.basis import PRECISE, USUAL, Basis, Factors, Links, basis, factors
from geoquad._covariance.harmonic.octree import LEVELS, Octree, ranges
from geoquad._kernels.collocation import Model
from geoquad._kernels.multipoles import LANES, add_expansions, gather_moments
from geoquad._kernels.poisson import TARGETS_A_JOB, Terms, add_directly, fill_matrix

_IN_LEAF = 160
_LEAST_GAP = 0.9  # In cubes.
_TOLERATED = 10.0  # The estimate of the error is that of the worst pair of points.
_MANY = 500  # With so many cubes in a level, it pays to factor its matrices.
_PROBES = np.array(list(product((-0.5, 0, 0.5), repeat=3)))[::2]
_BIAS = 2**20  # Keeps the offsets between cubes positive.


class _Passes:
    """Takes moments up a tree, or coefficients down it. The rows are the cubes of all levels."""

    def __init__(self, tree: Octree, functions: Basis, *, upward: bool) -> None:
        self.firsts = np.cumsum([0] + [len(level.spans) for level in tree.levels])
        leaves = [tree.leaves(level) for level in range(len(tree.levels))]
        rows = np.concatenate([self.firsts[k] + found[0] for k, found in enumerate(leaves)])
        self.spans = np.concatenate([found[1] for found in leaves])
        self.cubes = np.concatenate([found[2] for found in leaves])
        matrices, way = (functions.upward, 1) if upward else (functions.downward, -1)
        self.at_leaves = Links.of(matrices[8:], 0 * rows, *(np.arange(len(rows)), rows)[::way])
        self.steps: list[Links] = []
        for k, level in list(enumerate(tree.levels))[1:][::-way]:
            ends = np.arange(*self.firsts[k : k + 2]), self.firsts[k - 1] + level.parents
            shared = self.steps[0] if self.steps else matrices[:8]
            self.steps.append(Links.of(shared, level.octants, *ends[::way]))


class Sources:
    """Points (M, 3), for terms of some least depth and for targets within some reach.

    Heights count from half that depth down, and depths from it. Their sums stay the same.
    """

    def __init__(self, points: Floats, depth: float, reach: float) -> None:
        self.depth, self.origin = depth, np.append(points[:, :2].min(axis=0), -depth / 2)
        extent, points = 1.0001 * np.ptp(points[:, :2], axis=0).max(), points - self.origin
        self.tree = tree = Octree(points, extent * 2 ** np.ceil(np.log2(2 * reach / extent)))
        while True:
            last = tree.levels[-1]
            crowded = (last.counts > _IN_LEAF) & (last.corners[:, 2] == 0)
            if not tree.split(crowded & (len(tree.levels) < LEVELS)):
                break
        self.points, self.basis = points[tree.order], basis(*USUAL)

    @cached_property
    def passes(self) -> _Passes:
        """The way up the tree."""
        return _Passes(self.tree, self.basis, upward=True)

    def weighted(self, weights: Floats) -> "Weighted":
        """Give the sources their weights, and find each cube's moments."""
        weights, passes = weights[self.tree.order], self.passes
        solid, moments = (
            np.empty((len(passes.spans), self.basis.harmonics)),
            np.zeros((passes.firsts[-1], len(self.basis.nodes))),
        )
        gather_moments(
            self.basis.recurrence, self.points, weights, passes.spans, passes.cubes, solid
        )
        passes.at_leaves.add(solid, moments)
        for step in passes.steps:
            step.add(moments, moments)
        return Weighted(weights, moments)


@dataclass(frozen=True, eq=False)
class Weighted:
    """The sources' weights in the tree's order, and the moments of its cubes."""

    weights: Floats
    moments: Floats


class Kernel:
    """Some terms, with their matrices between cubes.

    `tolerance` is the error allowed in a cube's field, if its weights are random with variance 1.
    """

    def __init__(self, sources: Sources, terms: Terms, tolerance: float) -> None:
        self.sources, self._tolerance = sources, tolerance
        self.terms = terms[0], terms[1] - sources.depth, terms[2]
        self._matrices: dict[tuple[int, ...], Factors] = {}

    def some(self, first: int, end: int | None = None) -> Terms:
        """Return a range of the terms."""
        return self.terms[0][first:end], self.terms[1][first:end], self.terms[2]

    def smooth(self, level: int) -> int:
        """Count the terms that are smooth between any cubes of a level. The deepest come first."""
        size = self.sources.tree.size / 2.0**level
        return int(np.sum(self.terms[1] >= size)) if level >= 0 else 0

    def separated(self, offsets: Ints) -> Ints:
        """Tell which targets' cubes lie a cube or more from where their sources' are singular.

        A field that is reduced to the pole is singular on the main field's line below each image.
        """
        up = self.terms[2]
        below = up[:2] / up[2] if len(up) else np.zeros(2)
        drops = np.linspace(0, _LEAST_GAP, 10 + int(3 * np.abs(below).max()))
        places = offsets[:, None, :2] + drops[:, None] * below
        return (offsets[:, 2] > 0) | (np.abs(places).max(axis=2) > 1 + _LEAST_GAP).all(axis=1)

    def matrix(self, level: int, x: int, y: int, z: int, far: int) -> Factors:
        """Return the matrix from moments to coefficients, as small as will do."""
        if (key := (level, x, y, z)) not in self._matrices:
            own, functions = self.sources.tree.levels[level], self.sources.basis
            needed = np.flatnonzero(self._excess(*key, far) > 1)
            rank = int(needed.max(initial=0)) // LANES * LANES + LANES
            cut = functions.from_values[:rank, :rank]
            matrix = cut @ self._values(functions.nodes[:rank], rank, *key, far) @ cut.T
            tolerance = self._allowed(level) if len(own.spans) > _MANY else None
            self._matrices[key] = factors(matrix, tolerance)
        return self._matrices[key]

    def choose_basis(self) -> None:
        """Give the sources the precise basis if they need it. Call this before they are used."""
        with serial_blas():
            cases = product(range(len(self.sources.tree.levels)), ((2, 0, 0, 1), (0, 0, 0, 0)))
            excess = max(self._excess(level, *case)[-LANES:].max() for level, case in cases)
        if excess > _TOLERATED:
            self.sources.basis = basis(*PRECISE)

    def _allowed(self, level: int) -> float:
        return self._tolerance / float(self.sources.tree.levels[level].counts.max()) ** 0.5

    def _excess(self, level: int, *case: int) -> Floats:
        """Return the coefficients of the worst sources' fields, over the error that is allowed."""
        from_values = self.sources.basis.from_values
        coefficients = self._values(_PROBES, len(from_values), level, *case) @ from_values.T
        return np.abs(coefficients).max(axis=0) / self._allowed(level)

    def _values(self, sources: Floats, rank: int, level: int, *case: int) -> Floats:
        """Return the fields of sources in one cube at the first nodes of another."""
        (x, y, z, far), size = case, self.sources.tree.levels[level].size
        terms = self.some(self.smooth(level - 1), None if far else self.smooth(level))
        targets = self.sources.basis.nodes[:rank] + np.array([x, y, z + 1])
        fill_matrix(
            terms, size * sources, size * targets.T.copy(), found := np.empty((len(sources), rank))
        )
        return found


class _Direct(NamedTuple):
    """The arguments of `add_directly`; and the source that each of its returned values is for."""

    terms: Terms
    spans: Ints
    jobs: Ints
    receivers: Ints


class Plan:
    """How to sum a kernel at some targets (T, 3), or by default at its sources."""

    def __init__(self, kernel: Kernel, targets: Floats | None = None) -> None:
        self._kernel, self._mutual, theirs = kernel, targets is None, kernel.sources.tree
        tree = theirs if targets is None else Octree(targets - kernel.sources.origin, theirs.size)
        self._tree, self._direct, self._between = tree, list[_Direct](), list[tuple[int, Links]]()
        target = source = np.zeros(1, np.int64)
        for level in range(LEVELS):
            near = self._link(level, target, source)
            crowded = theirs.parents[level][source]
            if self._mutual:  # One evaluation serves both ways.
                crowded &= theirs.parents[level][target]
                near &= crowded | (target <= source)
            self._add_direct(level, target[near & ~crowded], source[near & ~crowded])
            target, source = target[near & crowded], source[near & crowded]
            if not self._mutual:
                tree.split(np.bincount(target, minlength=len(tree.levels[-1].spans)) > 0)
            if not len(target):
                break
            target, pairs = tree.children(level, target)
            source, pairs = theirs.children(level, source[pairs])
            target = target[pairs]
        self._passes = _Passes(tree, kernel.sources.basis, upward=False)

    def _link(self, level: int, target: Ints, source: Ints) -> Ints:
        """Link pairs of cubes by the terms that are smooth. Tell which pairs have terms left."""
        kernel = self._kernel
        ours = self._tree.levels[level].corners[target]
        theirs = kernel.sources.tree.levels[level].corners[source] * [-1, -1, 1]
        keys = np.einsum("ij,j", ours + theirs + _BIAS, (2 * _BIAS) ** np.arange(3))
        _, first, kind = np.unique(keys, return_index=True, return_inverse=True)
        offsets = (ours[first] + theirs[first]).astype(np.int64)
        far = kernel.separated(offsets)
        used = far | (kernel.smooth(level) > kernel.smooth(level - 1))
        if used.any():
            with serial_blas():
                rows = np.column_stack([offsets, far])[used].tolist()
                matrices = [kernel.matrix(level, *row) for row in rows]
            pairs, which = used[kind], (used.cumsum() - 1)[kind]
            self._between.append(
                (level, Links.of(matrices, which[pairs], source[pairs], target[pairs]))
            )
        return ~far[kind] & (kernel.smooth(level) < len(kernel.terms[1]))

    def _add_direct(self, level: int, target: Ints, source: Ints) -> None:
        if not len(target):
            return
        order = np.argsort(target, kind="stable")
        cubes, firsts = np.unique(target[order], return_index=True)
        spans = self._tree.levels[level].spans[cubes]
        part, cube = ranges(0 * cubes, -((spans[:, 0] - spans[:, 1]) // TARGETS_A_JOB))
        starts, lasts = spans[cube, 0] + TARGETS_A_JOB * part, np.append(firsts[1:], len(target))
        ends = np.minimum(starts + TARGETS_A_JOB, spans[cube, 1])
        theirs = self._kernel.sources.tree.levels[level].spans[source[order]]
        receivers, places = np.zeros(0, np.int64), 0 * starts
        if self._mutual:
            pairs, job = ranges(firsts[cube], (lasts - firsts)[cube])
            counts = np.diff(theirs)[pairs, 0]
            receivers, pair = ranges(theirs[pairs, 0], counts)
            receivers[(source == target)[order][pairs][pair]] = len(self._tree.order)  # Nobody.
            places = (counts.cumsum() - counts)[np.searchsorted(job, np.arange(len(cube)))]
        jobs = np.column_stack([starts, ends, firsts[cube], lasts[cube], places])
        terms = self._kernel.some(self._kernel.smooth(level))
        self._direct.append(_Direct(terms, theirs, jobs, receivers))

    def __call__(self, weighted: Weighted, *places: Floats) -> list[Floats]:
        """Return the sums at each set of places: the targets, or points very close to them."""
        sources, passes, order = self._kernel.sources, self._passes, self._tree.order
        coefficients = np.zeros((passes.firsts[-1], len(sources.basis.nodes)))
        for level, links in self._between:
            links.add(
                weighted.moments[sources.passes.firsts[level] :],
                coefficients[passes.firsts[level] :],
            )
        for step in passes.steps:
            step.add(coefficients, coefficients)
        passes.at_leaves.add(
            coefficients, solid := np.zeros((len(passes.spans), sources.basis.harmonics))
        )
        results = [np.empty(len(order)) for _ in places]
        for points, result in zip(places, results, strict=True):
            points, sums = points[order] - sources.origin, np.zeros(len(order))
            add_expansions(
                sources.basis.recurrence, points, sums, passes.spans, passes.cubes, solid
            )
            for terms, spans, jobs, receivers in self._direct:
                given, returned = (sources.points, weighted.weights), np.empty(len(receivers))
                add_directly(terms, *given, spans, jobs, points, sums, returned)
                if self._mutual:
                    sums += np.bincount(receivers, returned, len(sums) + 1)[:-1]
            result[order] = sums
        return results


def variance_of_sum(model: Model, points: Floats, weights: Floats) -> float:
    """Return the noise-free variance of a weighted sum, for points as in `krige_patches`."""
    used, (strengths, _, up, depths) = weights != 0, model
    places, weights = points[used, :3], (weights * points[:, 3])[used]
    sources = Sources(places, depths[-1], 2 * np.abs(places).max() + depths[0])
    plan = Plan(Kernel(sources, (strengths, depths, up), 1e-7 * points[:, 4].max()))
    return abs(float(np.sum(weights * plan(sources.weighted(weights), places)[0])))
