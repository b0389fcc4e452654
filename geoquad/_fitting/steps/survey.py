"""A first pass over an inversion's data: their extent, and checks that they suit the model."""

from dataclasses import dataclass

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._base.errors import GeoquadError, warn
from geoquad._fitting.inversion_options import Inversion
from geoquad._fitting.parts.geomagnetic import BACKGROUND, RING
from geoquad._fitting.parts.time_bases import Splines
from geoquad._models.magnetic.ring_current import axial_field
from geoquad._streaming.source import Batch, Source, Work
from geoquad._streaming.sums import Key, Sums

_COUNTS, _LOWS, _HIGHS = Key("counts"), Key("lows", "min"), Key("highs", "max")
_RING, _WEIGHTED, _BACKGROUND = Key("ring"), Key("weighted"), Key("background")
_PARTS, _EQUATOR, _DIPOLE = Key("parts of intervals", "union"), Key("equator"), Key("dipole")
_INTENSITY = Key("intensity")
_SECTORS, _TROPICS = 72, 25.0
_MOST_INTERVALS = 2000
_ON_KNOT = 1e-9  # Of an interval.
_FINE = 64  # Parts of an interval.
_FEWEST_EPOCHS = 4  # They show a third derivative.


def _survey(batch: Batch, options: Inversion) -> Sums:
    assert batch.radius is not None and batch.years is not None
    ranges = np.array([batch.radius, batch.years])
    known = batch.weights > 0
    ring = batch.extras.get(RING)
    sums: Sums = {
        _COUNTS: known.sum(axis=1),
        _LOWS: np.fmin.reduce(ranges, axis=1, initial=np.inf),
        _HIGHS: np.fmax.reduce(ranges, axis=1, initial=-np.inf),
        _RING: np.zeros(2) if ring is None else np.array([len(batch.sites), np.abs(ring).sum()]),
        _WEIGHTED: np.count_nonzero(batch.weights != known),
        _INTENSITY: batch.values[3].sum(),
        _BACKGROUND: int(BACKGROUND in batch.extras),
    }
    if options.knot_spacing:
        sums[_PARTS] = np.unique(np.floor(_FINE * (batch.years / options.knot_spacing + _ON_KNOT)))
    tropical = np.abs(batch.sites.lat) < _TROPICS
    sectors = (batch.sites.lon[tropical] % 360 * _SECTORS / 360).astype(np.int64) % _SECTORS
    sums[_EQUATOR] = np.array([np.bincount(sectors, row[tropical], _SECTORS) for row in known[2:]])
    if len(rows := np.flatnonzero(known[:3].any(axis=0))):
        rows = rows[:: 1 + len(rows) // 2000]
        ratios = options.reference_radius / batch.radius[rows]
        columns = [axial_field(batch.sites[rows], ratios, axis, 0.0, 1.0) for axis in np.eye(3)]
        both = np.array([*columns, batch.values[:3, rows]]) * known[:3, rows]
        sums[_DIPOLE] = np.einsum("iam,jam->ij", both[:3], both)
    return sums


@dataclass(frozen=True)
class Survey:
    """The extent of the data, and their counts by component."""

    sums: Sums
    options: Inversion
    rows: int

    @classmethod
    def of(cls, source: Source, options: Inversion) -> "Survey":
        """Make one pass."""
        sums = source.run("Finding ranges", Work(_survey, (options,)))
        return cls(sums, options, source.count)

    @property
    def radii(self) -> tuple[float, float]:
        """The lowest and the highest."""
        return float(self.sums[_LOWS][0]), float(self.sums[_HIGHS][0])

    @property
    def years(self) -> tuple[float, float]:
        """The first and the last; infinite if there are no times."""
        return float(self.sums[_LOWS][1]), float(self.sums[_HIGHS][1])

    @property
    def counts(self) -> Ints:
        """The values of north, east, centre and intensity."""
        return self.sums[_COUNTS]

    @property
    def intensity(self) -> float:
        """The mean of the intensities."""
        return float(self.sums[_INTENSITY] / self.counts[3])

    @property
    def has_errors(self) -> bool:
        """Whether any weight is not 1."""
        return bool(self.sums[_WEIGHTED])

    @property
    def has_background(self) -> bool:
        """Whether a subtracted model gives the intensities their direction."""
        return bool(self.sums[_BACKGROUND])

    def has_ring_current(self) -> bool:
        """Tell whether an index was given, or raise if it cannot serve."""
        rows, size = self.sums[_RING]
        if rows and (rows < self.rows or not size):
            raise GeoquadError(
                "The ring current's index is zero throughout, or only some chunks have one. Give "
                "it for all, or leave it out."
            )
        return bool(rows)

    def dipole(self) -> Floats:
        """Return g₁⁰, g₁¹ and h₁¹ as the vectors alone suggest them."""
        sums = self.sums.get(_DIPOLE, np.zeros((3, 4)))
        return np.roll(np.linalg.lstsq(sums[:, :3], sums[:, 3])[0], 1)

    def splines(self) -> Splines | None:
        """Return splines whose knots are multiples of their spacing, and report any gaps."""
        if not (spacing := self.options.knot_spacing):
            return None
        first = np.floor(self.years[0] / spacing + _ON_KNOT)
        last = np.ceil(self.years[1] / spacing - _ON_KNOT)
        if last - first > _MOST_INTERVALS:
            raise GeoquadError(
                f"Knots every {spacing:g} years from {self.years[0]:g} to {self.years[1]:g} are "
                "too many. Check the times, or widen knot_spacing, which is in years."
            )
        empty = np.setdiff1d(
            np.arange(first, last), np.minimum(self.sums[_PARTS] // _FINE, last - 1)
        )
        if len(empty):
            end = empty[np.argmax(np.diff(empty, append=np.inf) > 1)] + 1
            gaps = (
                f"{len(empty)} of {last - first:.0f} knot intervals have no data, first from "
                f"{empty[0] * spacing:g} to {end * spacing:g}."
            )
            if self.options.time_damping == 0:
                raise GeoquadError(
                    f"{gaps} Give time_damping to bridge them, or widen knot_spacing."
                )
            warn(f"{gaps} There only the time damping constrains the model. Widen knot_spacing.")
        if self.options.time_damping == "auto":
            self._judge_epochs()
        return Splines(self.options.spline_order, spacing, int(first), int(max(last, first + 1)))

    def _judge_epochs(self) -> None:
        """Warn if the times form too few clusters to show how rough the field is between them."""
        parts, count, reached = np.sort(self.sums[_PARTS]), 0, -np.inf
        for part in parts:
            if part >= reached:
                count, reached = count + 1, part + (parts[-1] - parts[0]) / 10
        if count < _FEWEST_EPOCHS:
            warn(
                f"The data lie at about {count} epochs, which cannot show how the field varies "
                "between them: there its errors are far larger than stated. Give time_damping as a "
                "number, or use secular_degree."
            )

    def judge_intensities(self) -> None:
        """Refuse intensities alone, and warn if vectors do not fix the dip equator."""
        vertical, intensities = self.sums[_EQUATOR]
        if not self.counts[3]:
            return
        if not (self.counts[:3].any() or self.has_background):
            raise GeoquadError(
                "Intensities alone do not determine a field: very different fields have nearly the "
                "same intensity (the Backus effect). Add vectors, above all near the dip equator."
            )
        filled = np.flatnonzero(vertical)
        gap = (
            np.diff(filled, append=filled[0] + _SECTORS).max() * 360 / _SECTORS
            if len(filled)
            else 360
        )
        degree = self.options.degree
        few = vertical.sum() < min(degree * (degree + 2), intensities.sum() / 10)
        if intensities.any() and (few or gap > max(540 / degree, 30)):
            warn(
                f"Within {_TROPICS:g}° of the equator there are {vertical.sum():,.0f} vertical "
                f"components, with a gap of {gap:.0f}° in longitude. Intensities leave the "
                "sectoral terms poorly determined, which is the Backus effect. Add vectors there."
            )
