"""Finding the highest degree that a set of sites carries."""

from collections.abc import Callable

from geoquad._base.arrays import Floats
from geoquad._base.progress import progress
from geoquad._quadrature.lsq import lsq_weights
from geoquad._quadrature.weights import Weights, degree_bound
from geoquad._sites.sites import Sites


def highest_passing(passes: Callable[[int], bool], most: int) -> int:
    """Return the highest degree up to `most` that passes: exactly to 100, within 2% beyond.

    Degree 0 must pass. The search climbs from below, since high degrees are dear to test.
    """
    low, high, tests = 0, most + 1, 0
    with progress("Finding the degree") as update:
        while high - low > (1 if low < 100 else low / 50):
            degree = min((low + high) // 2, max(8, 3 * low // 2))
            low, high = (degree, high) if passes(degree) else (low, degree)
            update((tests := tests + 1) / (tests + (high - low).bit_length()))
    return low


def stable_degree(sites: Sites, masses: Floats, most: int | None = None) -> int:
    """Return the highest degree, up to `most`, at which Algorithm LSQ is stable."""
    bound = degree_bound(len(sites), sites.dim)
    return highest_passing(
        lambda degree: lsq_weights(sites, masses, degree, stable=True, rough=True) is not None,
        bound if most is None else min(bound, most),
    )


def stable_weights(sites: Sites, masses: Floats, most: int | None = None) -> Weights:
    """Return the stable weights of the highest degree up to `most`."""
    degree = stable_degree(sites, masses, most)
    while (weights := lsq_weights(sites, masses, degree, stable=True)) is None:
        degree -= 1 + degree // 100  # The rough test can be a little too hopeful.
    return weights
