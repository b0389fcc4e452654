"""Sums of Poisson kernels over many sources, by a fast multipole method.

A kernel is singular only at a source's image, which lies as far below the plane z = 0 as the source
is above it, and lower by the term's depth. So a cube that is off that floor is well separated from
all others, and is never split. Likewise a deep term is smooth even between neighbouring cubes.

How a sum is formed depends on the sources alone. So it is one function, wherever it is evaluated.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._base.blas import serial_blas
from geoquad._covariance.harmonic.basis import HARMONICS, RANK, Links, basis, panels
from geoquad._covariance.harmonic.octree import LEVELS, Octree, ranges
from geoquad._kernels.collocation import Model
from geoquad._kernels.multipoles import LANES, add_expansions, gather_moments
from geoquad._kernels.poisson import Terms, add_directly, fill_matrix

_IN_LEAF = 160
_LEAST_GAP = 0.9  # In cubes.
_TARGETS_A_JOB = 128
_PROBES = np.array(list(product((-0.5, 0, 0.5), repeat=3)))[::2]
_BIAS = 2**20  # Keeps the offsets between cubes positive.


class _Passes:
    """Takes moments up a tree, or coefficients down it. The rows are the cubes of all levels."""

    def __init__(self, tree: Octree, *, upward: bool) -> None:
        self.firsts = np.cumsum([0] + [len(level.spans) for level in tree.levels])
        leaves = [tree.leaves(level) for level in range(len(tree.levels))]
        rows = np.concatenate([self.firsts[k] + found[0] for k, found in enumerate(leaves)])
        self.spans, self.cubes = (np.concatenate([found[k] for found in leaves]) for k in (1, 2))
        matrices, way = (basis().upward, 1) if upward else (basis().downward, -1)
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
        self.points = points[tree.order]

    @cached_property
    def passes(self) -> _Passes:
        """The way up the tree."""
        return _Passes(self.tree, upward=True)

    def weighted(self, weights: Floats) -> "Weighted":
        """Give the sources their weights, and find each cube's moments."""
        weights, passes = weights[self.tree.order], self.passes
        solid, moments = (
            np.empty((len(passes.spans), HARMONICS)),
            np.zeros((passes.firsts[-1], RANK)),
        )
        gather_moments(basis().recurrence, self.points, weights, passes.spans, passes.cubes, solid)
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
        self._matrices: dict[tuple[int, ...], Floats] = {}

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

    def matrix(self, level: int, x: int, y: int, z: int, far: int) -> Floats:
        """Return the matrix from moments to coefficients, in `panels`, as small as will do."""
        if (key := (level, x, y, z)) not in self._matrices:
            own, nodes, from_values = (
                self.sources.tree.levels[level],
                basis().nodes,
                basis().from_values,
            )
            terms = self.some(self.smooth(level - 1), None if far else self.smooth(level))

            def values(sources: Floats, rank: int) -> Floats:
                result, targets = (
                    np.empty((len(sources), rank)),
                    nodes[:rank] + np.array([x, y, z + 1]),
                )
                fill_matrix(terms, own.size * sources, own.size * targets.T.copy(), result)
                return result

            sizes = np.abs(values(_PROBES, RANK) @ from_values.T).max(axis=0)
            needed = np.flatnonzero(sizes > self._tolerance / np.sqrt(own.counts.max()))
            rank = int(needed.max(initial=0)) // LANES * LANES + LANES
            cut = from_values[:rank, :rank]
            self._matrices[key] = panels(cut @ values(nodes[:rank], rank) @ cut.T)
        return self._matrices[key]


class Plan:
    """How to sum a kernel at some targets (T, 3)."""

    def __init__(self, kernel: Kernel, targets: Floats) -> None:
        self._kernel, theirs = kernel, kernel.sources.tree
        self._tree = tree = Octree(targets - kernel.sources.origin, theirs.size)
        self._direct: list[tuple[Terms, Ints, Ints]] = []
        self._between: list[tuple[int, Links]] = []
        target = source = np.zeros(1, np.int64)
        for level in range(LEVELS):
            near = self._link(level, target, source)
            crowded = theirs.parents[level][source]
            self._add_direct(level, target[near & ~crowded], source[near & ~crowded])
            target, source = target[near & crowded], source[near & crowded]
            if not tree.split(np.bincount(target, minlength=len(tree.levels[-1].spans)) > 0):
                break
            target, pairs = tree.children(level, target)
            source, pairs = theirs.children(level, source[pairs])
            target = target[pairs]
        self._passes = _Passes(tree, upward=False)

    def _link(self, level: int, target: Ints, source: Ints) -> Ints:
        """Link pairs of cubes by the terms that are smooth. Tell which pairs have terms left."""
        kernel = self._kernel
        ours = self._tree.levels[level].corners[target]
        theirs = kernel.sources.tree.levels[level].corners[source] * [-1, -1, 1]
        keys = np.einsum("ij,j", ours + theirs + _BIAS, (2 * _BIAS) ** np.arange(3))
        _, first, kind = np.unique(keys, return_index=True, return_inverse=True)
        offsets = ours[first] + theirs[first]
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
        part, cube = ranges(0 * cubes, -((spans[:, 0] - spans[:, 1]) // _TARGETS_A_JOB))
        starts, lasts = spans[cube, 0] + _TARGETS_A_JOB * part, np.append(firsts[1:], len(target))
        ends = np.minimum(starts + _TARGETS_A_JOB, spans[cube, 1])
        theirs = self._kernel.sources.tree.levels[level].spans[source[order]]
        jobs = np.column_stack([starts, ends, firsts[cube], lasts[cube]])
        self._direct.append((self._kernel.some(self._kernel.smooth(level)), theirs, jobs))

    def __call__(self, weighted: Weighted, *places: Floats) -> list[Floats]:
        """Return the sums at each set of places: the targets, or points very close to them."""
        sources, passes, order = self._kernel.sources, self._passes, self._tree.order
        coefficients = np.zeros((passes.firsts[-1], RANK))
        for level, links in self._between:
            links.add(
                weighted.moments[sources.passes.firsts[level] :],
                coefficients[passes.firsts[level] :],
            )
        for step in passes.steps:
            step.add(coefficients, coefficients)
        passes.at_leaves.add(coefficients, solid := np.zeros((len(passes.spans), HARMONICS)))
        results = [np.empty(len(order)) for _ in places]
        for points, result in zip(places, results, strict=True):
            points, sums = points[order] - sources.origin, np.zeros(len(order))
            add_expansions(basis().recurrence, points, sums, passes.spans, passes.cubes, solid)
            for terms, spans, jobs in self._direct:
                add_directly(terms, sources.points, weighted.weights, spans, jobs, points, sums)
            result[order] = sums
        return results


def variance_of_sum(model: Model, points: Floats, weights: Floats) -> float:
    """Return the noise-free variance of a weighted sum, for points as in `krige_patches`."""
    used, (strengths, _, up, depths) = weights != 0, model
    places, weights = points[used, :3], (weights * points[:, 3])[used]
    sources = Sources(places, depths[-1], 2 * np.abs(places).max() + depths[0])
    plan = Plan(Kernel(sources, (strengths, depths, up), 1e-7 * points[:, 4].max()), places)
    return abs(float(np.sum(weights * plan(sources.weighted(weights), places)[0])))
