"""Each experiment, with the paper's sizes unless an argument reduces them."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import BSpline

import geoquad as gq
from paper import functions
from paper.functions import CAP, Floats, g1, g4, sites_in_cap

DATA = Path(__file__).resolve().parents[2] / "data"
_METHODS: dict[str, dict[str, Any]] = {
    "S1": {"order": 1},
    "LS": {"method": "least-squares"},
    "S5": {"order": 5},
}


def on_circle(angles: Floats) -> gq.Sites:
    """Return sites on S¹."""
    return gq.Sites.from_xyz(np.column_stack([np.cos(angles), np.sin(angles)]))


def figure_1(order: int) -> tuple[Floats, Floats, tuple[float, float]]:
    """Return angles, σ₃₁'s errors for |cos x|^¼ from 128 samples, and the paper's measures."""
    nodes, angles = np.arange(128) * np.pi / 64, np.arange(2048) * np.pi / 1024
    model = gq.fit(on_circle(nodes), np.abs(np.cos(nodes)) ** 0.25, 31, order=order)
    errors = np.abs(model(on_circle(angles)) - np.abs(np.cos(angles)) ** 0.25)
    return angles, errors, (errors[768:1281].max(), 100 * float(np.mean(errors < 1e-3)))


def table_1(count: int, n: int, repetitions: int = 30) -> Floats:
    """Return the means of Algorithm LSQ's statistics, at degree n − 1 and scaled by √(4π).

    The last entry counts the samples that carry no exact rule, which the means leave out.
    """
    rows = []
    for seed in range(repetitions):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The weights .* are unstable", gq.GeoquadWarning)
            try:
                rule = gq.quadrature(gq.Sites.random(count, seed=seed), n - 1)
            except gq.GeoquadError:
                continue
        weights = np.sqrt(4 * np.pi) * rule.weights
        (least, greatest) = gq.diagnose(rule).gram_eigenvalues
        sizes = np.abs(weights).sum(), weights.min(), weights.max(), (weights > 0).sum()
        rows.append([rule.error, *sizes, greatest / least, least, greatest])
    return np.append(np.mean(rows, axis=0), repetitions - len(rows))


def table_2(degree: int) -> tuple[float, ...]:
    """Return Algorithm REC's statistics on 8,192 dyadic sites, scaled by 4π."""
    rule = gq.quadrature(gq.Sites.dyadic(5), degree, method="rec", measure="triangles")
    weights = 4 * np.pi * rule.weights
    return rule.error, weights.min(), weights.max(), weights.sum()


def table_3(degree: int) -> tuple[float, ...]:
    """Return the largest errors for g₁ on the sphere and on the cap, with h₁ and h₅."""
    sites = gq.Sites.driscoll_healy(degree)
    models = [gq.fit(sites, g1(sites), degree, order=order) for order in (1, 5)]
    tests = gq.Sites.random(10_000, seed=1), sites_in_cap(*CAP, count=1000, seed=2)
    return tuple(np.abs(model(at) - g1(at)).max() for at in tests for model in models)


def _errors(sites: gq.Sites, values: Floats, targets: gq.Sites, method: str) -> Floats:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Noise makes this fit", gq.GeoquadWarning)  # As meant.
        models = gq.fit(sites, values, 63, **_METHODS[method])
    return np.array([model(targets) for model in models])


def _below(errors: Floats, exponents: Any) -> list[float]:
    return [100 * float(np.mean(np.abs(errors) < 10.0**-x)) for x in exponents]


def table_4(seed: int = 0) -> dict[tuple[str, str], list[float]]:
    """Return the per cent of errors below each power of ten, from 65,536 random sites."""
    sites = gq.Sites.random(65_536, seed=seed)
    targets = gq.Sites.random(20_000, seed=1000)
    names = ["g1", "g2", "g3", "g4", "g5"]
    values, truth = (
        np.array([getattr(functions, name)(at) for name in names]) for at in (sites, targets)
    )
    errors = {method: _errors(sites, values.T, targets, method) - truth for method in _METHODS}
    return {
        (name, method): _below(errors[method][k], range(10, 1, -1))
        for k, name in enumerate(names)
        for method in _METHODS
    }


def other_choices() -> dict[str, float]:
    """Return figures for choices that the paper does not state, but that come nearer its own."""
    sites, targets = gq.Sites.random(65_536, seed=0), gq.Sites.random(20_000, seed=1000)
    grid, cap = gq.Sites.driscoll_healy(255), sites_in_cap(*CAP, count=1000, seed=2)
    ramp = BSpline.basis_element(np.linspace(0.5, 1, 5)).antiderivative()
    wider = gq.fit(sites, g4(sites), 63, filter=lambda x: 1 - ramp(max(x, 0.5)) / ramp(1))
    higher = gq.fit(sites, g1(sites), 64, method="least-squares")
    return {
        "h3 on the cap": np.abs(gq.fit(grid, g1(grid), 255, order=3)(cap) - g1(cap)).max(),
        "wider filter": _below(wider(targets) - g4(targets), [5])[0],
        "degree 64": _below(higher(targets) - g1(targets), [4])[0],
    }


def table_5(repetitions: int = 50) -> dict[str, list[float]]:
    """Return the per cent of mean errors below each limit for pure noise, then the RMS error."""
    sites = gq.Sites.random(65_536, seed=0)
    targets = gq.Sites.random(20_000, seed=1000)
    generator = np.random.default_rng(0)
    shape, result = (len(sites), repetitions), {}
    noises = generator.uniform(-0.01, 0.01, shape), generator.normal(0, 0.01, shape)
    for method in _METHODS:
        uniform, normal = (_errors(sites, noise, targets, method) for noise in noises)
        result[method] = _below(np.abs(uniform).mean(axis=0), [5, 4, 3, 2])
        result[method] += [
            *_below(np.abs(normal).mean(axis=0), [3, 2.75, 2.5, 2.25]),
            np.sqrt(np.mean(normal**2)),
        ]
    return result


def coefficient_test(rule_degree: int) -> tuple[float, float]:
    """Return the largest error in degrees 16–90 from 131,072 dyadic sites, and the largest term."""
    model = gq.read_model(DATA / "mf4_style_from_mf7.nc")
    assert isinstance(model, gq.MagneticModel)
    truth, sites = model.gauss(), gq.Sites.dyadic(7)
    plan = gq.Transform(sites, 90, tolerance=1e-14)
    weights = gq.quadrature(sites, rule_degree).weights
    return np.abs(plan.adjoint(weights * plan.synthesis(truth)) - truth).max(), np.abs(truth).max()


def magsat() -> tuple[Any, gq.Expansion]:
    """Return the simulated grid's east component, and σ₂₂ of it with h₇."""
    data = gq.read(DATA / "magsat_style_simulated.nc", "east")
    return data, gq.fit(data.sites, data.values, 22, order=7)
