"""Judging a least-squares problem and its solution, and telling the user."""

import numpy as np

from geoquad._base.arrays import Floats, Ints, is_constant
from geoquad._base.errors import GeoquadError, warn
from geoquad._kernels.algebra import dot
from geoquad._quadrature.conjugate_gradients import Operator, norm, solve

# Noise gains: a fit's variance as a multiple of that from evenly spread sites.
EVEN_GAIN = 3.0  # Leaves no room for a hole.
DETERMINED_GAIN = 100.0  # Needs no damping.
HOPELESS_GAIN = 1e8

ACCEPTED_RESIDUAL = 1e-10
ACCEPTED_PRIOR_RESIDUAL = 1e-6  # The field that fills holes is only a smooth guess.


def tempered(masses: Floats) -> Floats:
    """Cap masses at 100 times the typical one; return the same array if none exceeds that.

    A few very precise data would otherwise make the rest of the sphere look like a hole.
    """
    if is_constant(masses):
        return masses
    cap = 100 * np.median(masses[masses > 0])
    return np.minimum(masses, cap) if masses.max() > cap else masses


def noise_gain(gram: Operator, used: Ints, size: int, most: float, max_steps: int) -> float:
    """Estimate the mean eigenvalue of a Gram matrix's inverse, from one random probe.

    The result is infinite if it exceeds `most`, or if some model vanishes at all the sites.
    """
    probe = np.zeros(size)
    probe[used] = np.random.default_rng(0).normal(size=len(used))
    probe /= norm(probe)
    solution = solve(
        gram,
        probe,
        tolerance=0.02 / np.sqrt(len(used)),  # Well below the probe's share in any one direction.
        max_steps=max_steps,
        hopeless=lambda vector, *_: dot(vector, probe) > most,
    )
    return dot(solution.vector, probe) if solution.converged else np.inf


def check_gain(gain: float, degree: int) -> None:
    """Refuse an undamped fit that the sites do not determine, and warn of a shaky one."""
    if np.isinf(gain):
        raise GeoquadError(
            f"The sites do not determine an undamped fit of degree {degree}: they are too few, or "
            "leave too large a hole. Use a lower degree, or give damping= (--damping)."
        )
    if gain > DETERMINED_GAIN:
        warn(
            f"An undamped fit of degree {degree} is unstable at these sites: noise in it is about "
            f"{np.sqrt(gain):.2g} times that from evenly spread ones. Use a lower degree, or "
            "damping."
        )


def check_convergence(residual: float, accepted: float = ACCEPTED_RESIDUAL) -> bool:
    """Tell whether a solver's relative residual is small enough, and warn if it is not."""
    if residual > accepted:
        warn(
            f"The solver did not converge: its relative residual is {residual:.1e}. "
            "Use a lower degree, or more damping."
        )
    return bool(residual <= accepted)
