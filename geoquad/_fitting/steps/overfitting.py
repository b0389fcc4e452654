"""Telling when noise makes an undamped fit worse than one of lower degree would be.

The residuals give the noise, and so the part of each degree's power that is noise. The rest is
signal, which a lower degree would lose. Errors here are mean squares over the sphere.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._base.errors import warn
from geoquad._kernels.algebra import dot
from geoquad._solvers.conjugate_gradients import Operator, Restricted, norm, solve

_NEGLIGIBLE = 1e-3**2
# A fit is worth a warning if its error is so many times a lower degree's, and this share of the
# field's power. Below 1.5 times, the estimates cannot tell two degrees apart.
_WORSE = ((1.5**2, 0.02**2), (3.0**2, _NEGLIGIBLE))
_FEWEST_RESIDUALS = 5
_RUNG = 0.12  # The share by which each degree that is tried lies below the last.
# With so many unknowns and so low a gain, a refit would barely move those that are kept.
_MANY, _NEARLY_EVEN = 2000, 2.0
_EVEN = 1.3  # A noise gain that rules out a gap.


@dataclass(frozen=True)
class Overfit:
    """A fit's error, and the smaller one of a lower degree."""

    degree: int
    error: float
    lower: int
    lower_error: float
    power: float
    """The field's, without its mean."""

    def tell(self, scale: float, remedy: str) -> None:
        """Warn if the difference is clear. `scale` gives the errors the values' units."""
        if any(self.error > max(k * self.lower_error, share * self.power) for k, share in _WORSE):
            now, then = scale * np.sqrt([self.error, self.lower_error])
            warn(
                f"Noise makes this fit of degree {self.degree} worse than one of lower degree: it "
                f"leaves an RMS error of about {now:.2g}, and degree {self.lower} would leave "
                f"about {then:.2g}. {remedy}"
            )


def _ladder(degree: int, lowest: int) -> Iterator[int]:
    while (degree := degree - max(1, int(_RUNG * degree))) >= lowest:
        yield degree


def _misfit_without(gram: Operator, dropped: Floats, kept: Floats) -> tuple[float, Floats]:
    """Refit without a part of the solution. Return the rise in the misfit, and the change."""
    image = gram.apply(dropped)
    target = kept * image
    made_up = solve(Restricted(gram, kept), target, tolerance=1e-3 * norm(target), max_steps=100)
    return dot(dropped, image) - dot(made_up.vector, target), dropped - made_up.vector


def judge_least_squares(
    gram: Operator,
    solution: Floats,
    degrees: Ints,
    metric: Floats,
    *,
    misfit: float,
    count: int,
    gain: float,
) -> Overfit | None:
    """Compare an undamped fit with those of lower degree.

    `degrees` is −1 at places that hold no unknown, and `metric` weights each unknown's square in
    the error. `misfit` is the weighted mean of `count` squared residuals, and `gain` the mean
    eigenvalue of the Gram matrix's inverse.
    """
    sought, top = degrees >= 0, int(degrees.max())
    if (free := count - np.count_nonzero(sought)) < _FEWEST_RESIDUALS:
        return None
    noise, power = misfit / free, metric * solution**2
    variation = power[degrees > 0].sum()
    expected = noise * gain * metric[sought].sum()
    # In a gap, a few directions hold most of the noise, and `gain` may have missed them.
    most = expected * (2 if gain < _EVEN else 50)
    if most <= 2 * _NEGLIGIBLE * variation:
        return None
    best, signal, risen, above = None, 0.0, 0.0, top
    for lower in _ladder(top, int(degrees[metric * sought > 0].min())):
        band, kept = (lower < degrees) & (degrees <= above), sought & (degrees <= lower)
        if not power[band].any() or (best is None and power[band].sum() > most):
            break
        if gain < _NEARLY_EVEN and np.count_nonzero(sought) > _MANY:
            change = solution * ~kept
            rise = dot(change, change) / gain
        else:
            rise, change = _misfit_without(gram, solution * ~kept, kept.astype(float))
        typical = power[band].sum() / (solution[band] ** 2).sum()
        signal += typical * (rise - risen - noise * np.count_nonzero(band))
        lost, distance = max(signal, 0.0), dot(metric * change, change)
        # The two fits differ by the noise that only this one has, and the signal that only it has.
        noisy = min(noise * np.count_nonzero(sought & ~kept) / max(rise, 1e-300), 1)
        excess = min(distance - lost, max(2 * expected, noisy * distance))
        shared = noise * gain ** (lower / top) * metric[kept].sum()
        found = Overfit(top, shared + excess, lower, shared + distance - excess, variation)
        best = found if best is None or found.lower_error < best.lower_error else best
        if lost > min(found.error, 2 * best.lower_error):
            break
        risen, above = rise, lower
    return best


def judge_filtered(
    power: Floats,
    counts: Floats,
    response: Callable[[int], Floats],
    *,
    misfit: float,
    count: int,
    spread: float,
) -> Overfit | None:
    """Compare σₙ, whose `counts` coefficients of each degree have this power, with lower ones.

    `spread` is Σ w²/μ, where the μ weight the mean squared residual `misfit`.
    """
    top, filtered = len(power) - 1, response(len(power) - 1)
    free = count - np.sum(counts * filtered * (2 - filtered * spread))
    seen = np.abs(filtered) > 1e-6
    upper = seen & (np.arange(top + 1) > top / 2)
    if free < _FEWEST_RESIDUALS or not upper.any():
        return None
    whole = np.where(seen, power, 0) / np.where(seen, filtered, 1) ** 2
    # On a grid, detail that is too fine stays in the residuals and never reaches the model.
    noise = seen * counts * min(spread * misfit / free, whole[upper].sum() / counts[upper].sum())

    def error(degree: int) -> float:
        factors = np.pad(response(degree), (0, top - degree))
        return float(
            max(np.sum((1 - factors) ** 2 * (whole - noise)), 0) + np.sum(factors**2 * noise)
        )

    if np.sum(filtered**2 * noise) <= _NEGLIGIBLE * power[1:].sum():
        return None
    lower = min(_ladder(top, 0), key=error)
    return Overfit(top, error(top), lower, error(lower), power[1:].sum())
