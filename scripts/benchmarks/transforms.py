"""Transforms, least squares and quadrature, against ducc0 and pyshtools."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import geoquad as gq
from benchmarks.timing import (
    THREADS,
    Floats,
    alone,
    compared,
    duration,
    medians,
    random_coefficients,
    relative_error,
    table,
)

EPSILON = 2.1e-13
"""About the finest accuracy that ducc0 offers; geoquad runs at its default of 1e-13."""


def make_sites(count: int, seed: int = 0) -> gq.Sites:
    """Return random sites that hold their angles already, as sites from a file do."""
    generator = np.random.default_rng(seed)
    return gq.Sites(
        lat=np.degrees(np.arcsin(generator.uniform(-1, 1, count))),
        lon=generator.uniform(0, 360, count),
    )


class Ducc:
    """ducc0 at given sites, with the conversions to its complex coefficients outside the timing."""

    def __init__(self, sites: gq.Sites, degree: int, epsilon: float = EPSILON) -> None:
        from ducc0 import sht

        self.sht, self.degree = sht, degree
        self.places = np.radians(np.column_stack([90 - sites.lat, sites.lon]))
        self.options = {
            "spin": 0,
            "lmax": degree,
            "loc": self.places,
            "epsilon": epsilon,
            "nthreads": THREADS,
        }
        self.orders, self.degrees = np.triu_indices(degree + 1)
        self.factors = (-1.0) ** self.orders * np.sqrt(4 * np.pi / np.where(self.orders, 2, 1))

    def encode(self, coefficients: Floats) -> Any:
        """Convert coefficients to ducc0's."""
        cosines, sines = coefficients[:, self.degrees, self.orders]
        return ((cosines - 1j * sines) * self.factors)[None]

    def decode(self, alm: Any) -> Floats:
        """Convert coefficients back."""
        result = np.zeros((2, self.degree + 1, self.degree + 1))
        result[:, self.degrees, self.orders] = np.array([alm[0].real, -alm[0].imag]) / self.factors
        return result

    def synthesis(self, alm: Any) -> Floats:
        """Run synthesis_general."""
        return self.sht.synthesis_general(alm=alm, **self.options)[0]

    def adjoint(self, values: Floats) -> Any:
        """Run adjoint_synthesis_general."""
        return self.sht.adjoint_synthesis_general(map=values[None], **self.options)

    def least_squares(self, values: Floats) -> Any:
        """Run pseudo_analysis_general."""
        return self.sht.pseudo_analysis_general(map=values[None], maxiter=10_000, **self.options)[0]

    def quadrature(self, tolerance: float) -> Floats:
        """Run Algorithm LSQ by plain conjugate gradients."""
        count, doubling = len(self.places), np.where(self.orders, 2.0, 1.0)
        residual = np.eye(1, len(self.orders), dtype=complex) / np.sqrt(4 * np.pi)
        solution, direction = 0 * residual, residual.copy()
        squares = (doubling * np.abs(residual) ** 2).sum()
        while 4 * np.pi * squares > tolerance**2:
            image = self.adjoint(self.synthesis(direction)) / count
            step = squares / (doubling * (direction.conj() * image).real).sum()
            solution, residual = solution + step * direction, residual - step * image
            previous, squares = squares, (doubling * np.abs(residual) ** 2).sum()
            direction = residual + squares / previous * direction
        return self.synthesis(solution) / count


def _transform_rows(count: int, degree: int, tolerance: float = 1e-13) -> Iterator[list[object]]:
    sites, coefficients = make_sites(count), random_coefficients(degree)
    plan = gq.Transform(sites, degree, tolerance=tolerance)
    ducc = Ducc(sites, degree, max(tolerance, EPSILON))
    alm, values = ducc.encode(coefficients), plan.synthesis(coefficients)
    agreement = relative_error(ducc.synthesis(alm), values)
    size = [f"{count:,}", degree, f"{tolerance:.0e}"]
    plan.adjoint(values)
    new_plan = partial(gq.Transform, sites, degree, tolerance=tolerance)
    for name, ours, theirs in [
        ("synthesis", lambda: plan.synthesis(coefficients), lambda: ducc.synthesis(alm)),
        ("adjoint", lambda: plan.adjoint(values), lambda: ducc.adjoint(values)),
        (
            "plan + synthesis",
            lambda: new_plan().synthesis(coefficients),
            lambda: ducc.synthesis(alm),
        ),
        ("plan + adjoint", lambda: new_plan().adjoint(values), lambda: ducc.adjoint(values)),
    ][: 4 if tolerance == 1e-13 else 2]:
        yield [
            *size,
            name,
            *compared(*medians(ours, theirs, rounds=15 if count <= 10**6 else 7)[0]),
            agreement,
        ]


def transforms() -> None:
    """Time one transform against ducc0's."""
    cases = [
        (65_536, 126, 1e-13),
        (10**6, 255, 1e-13),
        (10**7, 255, 1e-13),
        (4 * 10**6, 1024, 1e-13),
        (10**6, 255, 1e-6),
    ]
    header = ["Sites", "Degree", "Tolerance", "Work", "geoquad", "ducc0", "Ratio", "Difference"]
    table(header, (row for case in cases for row in _transform_rows(*case)))


def threads() -> None:
    """Time one thread against all. A control that only computes shows what the machine allows."""
    plan, coefficients = gq.Transform(make_sites(10**6), 255), random_coefficients(255)
    jobs = {
        "Synthesis at 1,000,000 sites, degree 255": partial(plan.synthesis, coefficients),
        "Its adjoint": partial(plan.adjoint, plan.synthesis(coefficients)),
        "Control: arithmetic alone": partial(gq.kernel, np.linspace(0, 1, 32_768), 10_000, order=1),
    }

    def limited(count: int, job: Any) -> None:
        gq.set_threads(count)
        job()

    rivals = [partial(limited, count, job) for job in jobs.values() for count in (THREADS, 1)]
    times = np.reshape(medians(*rivals, rounds=51)[0], (-1, 2))
    gq.set_threads(None)
    rows = [
        [name, duration(many), duration(one), f"{one / many:.2f} ×"]
        for name, (many, one) in zip(jobs, times, strict=True)
    ]
    table(["Work", f"{THREADS} threads", "1 thread", "Ratio"], rows)


def _problem(count: int, degree: int) -> tuple[gq.Sites, Floats, Floats]:
    sites, coefficients = make_sites(count), random_coefficients(degree)
    return sites, gq.Expansion(coefficients)(sites), coefficients


def _fit_once(count: int, degree: int) -> None:
    gq.fit(*_problem(count, degree)[:2], degree, method="least-squares")


def _least_squares_row(count: int, degree: int, rival: str) -> list[object]:
    sites, values, truth = _problem(count, degree)
    if rival == "ducc0":
        theirs = partial((ducc := Ducc(sites, degree)).least_squares, values)
    else:
        from pyshtools.expand import SHExpandLSQ

        theirs = partial(SHExpandLSQ, values, sites.lat, sites.lon, degree)
    times, (model, other) = medians(
        partial(gq.fit, sites, values, degree, method="least-squares"), theirs, rounds=3
    )
    other = ducc.decode(other) if rival == "ducc0" else other[0]
    errors = [relative_error(found, truth) for found in (model.coefficients, other)]
    return [
        f"{count:,}",
        degree,
        rival,
        *compared(*times),
        *errors,
        f"{alone(_fit_once, count, degree)[1]:.2f} GB",
    ]


def least_squares() -> None:
    """Time a whole fit against pseudo_analysis_general and SHExpandLSQ."""
    _fit_once(1000, 5)
    cases = [(65_536, 126), (10**6, 255), (10**6, 512), (10**6, 133), (10**7, 133)]
    rivals = [(*case, "ducc0") for case in cases] + [(16_384, 44, "pyshtools")]
    header = [
        "Sites",
        "Degree",
        "Rival",
        "geoquad",
        "Rival's time",
        "Ratio",
        "Error",
        "Rival's error",
        "Peak memory",
    ]
    table(header, (_least_squares_row(*case) for case in rivals))


def _quadrature_row(count: int, degree: int) -> list[object]:
    sites = make_sites(count)
    times, (rule, weights) = medians(
        partial(gq.quadrature, sites, degree),
        partial(Ducc(sites, degree).quadrature, 1e-13),
        rounds=3,
    )
    moments = gq.Transform(sites, degree, tolerance=1e-14).adjoint(weights)
    moments[0, 0, 0] -= 1
    return [
        f"{count:,}",
        degree,
        *compared(*times),
        f"{rule.error:.0e}",
        f"{np.abs(moments).max():.0e}",
    ]


def quadrature() -> None:
    """Time a rule against plain conjugate gradients over ducc0's transforms."""
    gq.quadrature(make_sites(1000), 5)
    header = [
        "Sites",
        "Degree",
        "geoquad",
        "Plain CG over ducc0",
        "Ratio",
        "Error",
        "Rival's error",
    ]
    table(header, (_quadrature_row(*case) for case in [(65_536, 126), (10**6, 512)]))


def _large_rule(count: int, degree: int) -> list[object]:
    (seconds,), (rule,) = medians(partial(gq.quadrature, make_sites(count), degree), rounds=1)
    return [
        f"{count:,}",
        degree,
        duration(seconds),
        rule.steps,
        f"{rule.error:.0e}",
        f"{rule.absolute_sum:.3f}",
    ]


def large_rules() -> None:
    """Find rules of the highest degrees."""
    results = (alone(_large_rule, *case) for case in [(4_200_000, 1024), (17_000_000, 2048)])
    table(
        ["Sites", "Degree", "Time", "Steps", "Error", "Σ\\|w\\|", "Peak memory"],
        ([*row, f"{peak:.2f} GB"] for row, peak in results),
    )


def direct_sum() -> None:
    """Time σₙ as a direct sum against the same recurrence in NumPy, in cache-sized blocks."""
    sites, targets, degree = make_sites(20_000), gq.Sites.random(1000, seed=1), 31
    rule, values = gq.quadrature(sites, 2 * degree), sites.xyz[:, 0]

    def in_numpy(rows: int) -> Floats:
        sums = []
        for block in np.split(targets.xyz, len(targets) // rows):
            below_one = block @ sites.xyz.T - 1
            total, difference = np.full_like(below_one, 2 * degree + 1), np.zeros_like(below_one)
            for k in reversed(range(degree)):
                difference = difference * ((k + 1) / (k + 2)) + total
                total = (total + (2 * k + 1)) + below_one * (1 + k / (k + 1)) * difference
            sums.append(total @ (rule.weights * values))
        return np.concatenate(sums)

    ours = partial(gq.direct_sum, rule, values, at=targets, degree=degree, order=1)
    ours()
    times, results = medians(ours, partial(in_numpy, 1), partial(in_numpy, 100), rounds=3)
    rows = [
        [name, *compared(times[0], times[k]), relative_error(results[0], results[k])]
        for k, name in ((1, "one target at a time"), (2, "100 targets at a time"))
    ]
    table(
        ["20,000 sites to 1,000 targets, degree 31", "geoquad", "NumPy", "Ratio", "Difference"],
        rows,
    )
