"""The observation of a whole magnetic model, as vectors and as intensities.

Its unknowns are those of a static or linear potential, then the splines', then the ring current's
scale. An intensity is the field along its own direction, which is taken from an earlier model.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._base.blas import serial_blas
from geoquad._fitting.parts.observation import Block, Observation, Prior, System
from geoquad._fitting.parts.potential import PotentialGradient, Tensor, tensor_of
from geoquad._fitting.parts.spline_gram import SplineGram
from geoquad._fitting.parts.spline_potential import SplinePotential
from geoquad._fitting.steps.residual_table import tally
from geoquad._streaming.source import Batch
from geoquad._streaming.sums import Key, Sums
from geoquad._transforms.listed import listed
from geoquad._transforms.packing import Packing

RING, BACKGROUND = "ring", "background"
"""A batch's extras: the ring current's field at a scale of 1, and the field that was subtracted."""

_RING_COLUMN = Key("ring column")


@dataclass(frozen=True, eq=False)
class Geomagnetic(Observation):
    """Rows of north, east, centre and intensity, which is linearised `about` some unknowns."""

    static: PotentialGradient | None
    splines: SplinePotential | None
    ring: bool
    active: list[int]
    years: tuple[float, float]
    about: Floats | None = None

    @property
    def blocks(self) -> tuple[Block, ...]:
        """The blocks of both parts."""
        return tuple(block for part in (self.static, self.splines) if part for block in part.blocks)

    @property
    def packing(self) -> Packing:
        """The layout of a static block."""
        return self.static.packing if self.static else Packing(0)

    @property
    def degree(self) -> int:
        """The highest internal degree."""
        return max(block.high for block in self.blocks if block.name == "internal")

    @cached_property
    def degrees(self) -> Ints:
        """The degree of each unknown: −1 where none is sought, and 0 for the ring current."""
        parts = [self.static.degrees] if self.static else []
        parts += [np.tile(self.splines.degrees, self.splines.time.count)] if self.splines else []
        return np.concatenate([*parts, np.zeros(int(self.ring), np.int64)])

    def penalty(self, prior: Prior) -> Floats:
        """Return a prior's penalty for each unknown."""
        parts = [self.static.penalty(prior)] if self.static else []
        if splines := self.splines:
            parts += [prior(block, splines.degrees.astype(float)) for block in splines.blocks]
        return np.concatenate([*parts, np.zeros(int(self.ring))])

    @cached_property
    def places(self) -> list[Ints]:
        """For each block, the places of its listed terms among the unknowns."""
        found, start = [], 0
        if static := self.static:
            numbers = static.packing.unpack(np.arange(static.packing.size, dtype=float))
            for block in static.blocks:
                found.append(start + numbers[listed(block.low, block.high)].astype(np.int64))
                start += static.packing.size
        if splines := self.splines:
            found += list(
                start
                + np.arange(splines.time.count * len(splines.degrees)).reshape(
                    splines.time.count, -1
                )
            )
        return found

    def split(self, vector: Floats) -> list[Floats]:
        """Return views of the static part, the splines' and the ring's. Any may be empty."""
        return np.split(
            vector, [len(self.static.degrees) if self.static else 0, len(vector) - self.ring]
        )

    def field(self, batch: Batch, vector: Floats) -> Floats:
        """Return north, east and centre."""
        static, varying, ring = self.split(vector)
        result = (
            self.static.predict(batch, static) if self.static else np.zeros((3, len(batch.sites)))
        )
        if self.splines:
            result += self.splines.predict(batch, varying)
        if self.ring:
            result += ring * batch.extras[RING]
        return result

    def directions(self, batch: Batch) -> Floats:
        """Return the unit vectors along which intensities are taken."""
        assert self.about is not None
        if self not in batch.memo:
            whole = self.field(batch, self.about) + batch.extras.get(BACKGROUND, 0)
            batch.memo[self] = whole / (np.linalg.norm(whole, axis=0) + 1e-300)
        return batch.memo[self]

    def values(self, batch: Batch) -> Floats:
        """Return the data, with the subtracted field taken from the intensities too."""
        if self.about is None or BACKGROUND not in batch.extras:
            return batch.values
        along = np.einsum("am,am->m", self.directions(batch), batch.extras[BACKGROUND])
        return np.vstack([batch.values[:3], batch.values[3] - along])

    def predict(self, batch: Batch, vector: Floats) -> Floats:
        """Return the four rows."""
        vectors = self.field(batch, vector)
        if self.about is None:
            return np.vstack([vectors, np.zeros(len(batch.sites))])
        return np.vstack([vectors, np.einsum("am,am->m", self.directions(batch), vectors)])

    def adjoint(self, batch: Batch, values: Floats) -> Floats:
        """Apply the adjoint of `predict`."""
        vectors = (
            values[:3] if self.about is None else values[:3] + self.directions(batch) * values[3]
        )
        parts = [part.adjoint(batch, vectors) for part in (self.static, self.splines) if part]
        ring = [np.einsum("am,am", vectors, batch.extras[RING])] if self.ring else []
        return np.concatenate([*parts, ring])

    def gram_sums(self, batch: Batch, weights: Floats) -> Sums:
        """Return the weights of both parts, and the ring current's column of the matrix."""
        tensor = self._tensor(batch, weights)
        sums = self.static.tensor_gram_sums(batch, tensor) if self.static else {}
        sums |= self.splines.gram_sums(batch, tensor) if self.splines else {}
        if self.ring:
            ring = batch.extras[RING]
            along = (
                0 * ring[0] if self.about is None else np.sum(self.directions(batch) * ring, axis=0)
            )
            sums[_RING_COLUMN] = self.adjoint(batch, weights * np.vstack([ring, along]))
        return sums

    def _tensor(self, batch: Batch, weights: Floats) -> Tensor:
        if self.about is None or not weights[3].any():
            return tensor_of(weights, self.active)
        along = self.directions(batch)
        return {
            (a, b): weights[3] * along[a] * along[b] + (a == b) * weights[a]
            for a, b in combinations_with_replacement(range(3), 2)
        }

    def gram(self, sums: Sums, total: float) -> "JointGram":
        """Return the Gram matrix."""
        return JointGram(self, sums, total)

    def tally(self, batch: Batch, residuals: Floats, weights: Floats) -> Sums:
        """Sum the residuals by latitude and by time."""
        return tally(batch, residuals, weights, self.years)


class JointGram:
    """The parts' Gram matrices, and what couples them."""

    def __init__(self, observation: Geomagnetic, sums: Sums, total: float) -> None:
        self.observation, static = observation, observation.static
        ring_weights = {key: grid for key, grid in sums.items() if key.name == "ring weights"}
        self.static = static.gram(ring_weights, total) if static else None
        self.splines, self._places = None, np.zeros(0, np.int64)
        if observation.splines:
            with serial_blas():
                self.splines = SplineGram(observation.splines, observation.active, sums, total)
            beside = observation.places[: len(observation.splines.beside)]
            self._places = np.concatenate([self._places, *beside])
        self._ring = sums[_RING_COLUMN] / total if observation.ring else np.zeros(0)
        parts = [part.diagonal.ravel() for part in (self.static, self.splines) if part]
        self.diagonal: Floats = np.concatenate([*parts, self._ring[-1:]])

    def __call__(self, penalty: Floats | None) -> System:
        """Add a penalty, and scale the unknowns."""
        added = np.zeros_like(self.diagonal) if penalty is None else penalty
        static, varying, _ = self.observation.split(added)
        inner = self.static(static) if self.static else None
        if inner and len(static) == len(added):
            return inner
        scale = (self.observation.degrees >= 0) / np.sqrt(np.maximum(self.diagonal + added, 1e-300))
        with serial_blas():
            inverse = (
                None
                if self.splines is None
                else self.splines.inverse(varying.reshape(self.splines.diagonal.shape))
            )
        return System(_Joint(self, inner, inverse, scale, added), scale)

    def coupled(self, vector: Floats) -> Floats:
        """Multiply by all of the matrix but the static part's own."""
        result = np.zeros_like(vector)
        if self.splines:
            unknowns = self.observation.split(vector)[1].reshape(self.splines.diagonal.shape)
            with serial_blas():
                own, result[self._places] = self.splines.multiply(unknowns, vector[self._places])
            self.observation.split(result)[1][:] = own.ravel()
        if self.observation.ring:
            result += self._ring * vector[-1]
            result[-1] = np.einsum("k,k", self._ring, vector)
        return result


@dataclass(frozen=True)
class _Joint:
    gram: JointGram
    static: System | None
    inverse: Callable[[Floats], Floats] | None
    scale: Floats
    penalty: Floats

    def apply(self, vector: Floats) -> Floats:
        split, coefficients = self.gram.observation.split, self.scale * vector
        own = self.scale * self.penalty * coefficients
        if self.static:
            split(own)[0][:] = self.static.operator.apply(split(vector)[0])
        return own + self.scale * self.gram.coupled(coefficients)

    def precondition(self, vector: Floats) -> Floats:
        static, varying, _ = self.gram.observation.split(result := vector.copy())
        if self.static:
            static[:] = self.static.operator.precondition(static)
        if self.inverse and self.gram.splines:
            scale = self.gram.observation.split(self.scale)[1]
            with serial_blas():
                varying[:] = (
                    self.inverse(
                        (varying / scale).reshape(self.gram.splines.diagonal.shape)
                    ).ravel()
                    / scale
                )
        return result
