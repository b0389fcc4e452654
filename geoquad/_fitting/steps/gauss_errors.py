"""How well an inversion's coefficients are known: draws of their error, and that of their rate."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError
from geoquad._base.progress import progress
from geoquad._fitting.columns import Column
from geoquad._fitting.design import Design
from geoquad._fitting.equations import Equations
from geoquad._fitting.steps.standard_error import random_bits
from geoquad._streaming.source import Batch

_EXACT = 500  # So few unknowns get the whole covariance.
_DRAWS, _FEW_DRAWS, _SLOW_DEGREE = 128, 32, 45  # They give an error to about 6%, and to 12%.
_NUMBERS_A_PASS = 2**23


def error_draws(design: Design, equations: Equations) -> Iterator[Floats]:
    """Yield unknowns whose mean square is their covariance, given the data and the prior.

    That is the inverse of the normal matrix, for noise of the size weight^(−1/2).
    """
    sought = np.flatnonzero(design.observation.degrees >= 0)
    operator, scale, _ = equations.system
    length, total = len(design.observation.degrees), design.total
    if len(sought) <= _EXACT:
        matrix = np.array(
            [operator.apply(np.eye(1, length, k)[0])[sought] for k in sought.tolist()]
        )
        draws = np.zeros((len(sought), length))
        draws[:, sought] = solve_triangular(
            cholesky(matrix + 1e-14 * np.eye(len(sought))), np.eye(len(sought))
        ).T
        yield from draws * scale * np.sqrt(len(sought) / total)
        return
    count = _DRAWS if design.observation.degree < _SLOW_DEGREE else _FEW_DRAWS
    together, generator = max(_NUMBERS_A_PASS // length, 1), np.random.default_rng(0)
    spread = 0 if equations.penalty is None else np.sqrt(equations.penalty / total)
    with progress("Simulating noise") as update:
        for first in range(0, count, together):
            numbers = range(count)[first : first + together]
            for number, moments in zip(
                numbers, design.moments([_Noise(k) for k in numbers]), strict=True
            ):
                solution = equations.solve(moments + spread * generator.normal(size=length), 1e-5)
                if solution.residual > 1e-3:
                    raise GeoquadError(
                        "The solver did not converge on simulated noise, so there is no standard "
                        "error. Use more damping, or a lower degree."
                    )
                yield solution.vector
                update(number / count)


class _Noise(Column):
    """Independent signs, of the size weight^(−1/2). They are too many to remember."""

    def __init__(self, number: int) -> None:
        super().__init__(_noise, number)

    def __call__(self, batch: Batch) -> Floats:
        return self.own(batch)


def _noise(batch: Batch, number: int) -> Floats:
    word, place = divmod(4 * number, 64)
    bits = random_bits(batch, word).view(np.int64) >> place + np.arange(4)[:, None] & 1
    return (2.0 * bits - 1) / np.sqrt(np.where(batch.weights > 0, batch.weights, np.inf))
