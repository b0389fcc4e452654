"""Independent truth for the tests. Nothing here uses geoquad's numerics."""

import numpy as np
from scipy.special import sph_legendre_p_all


def random_coefficients(degree, seed=0):
    coefficients = np.tril(np.random.default_rng(seed).normal(size=(2, degree + 1, degree + 1)))
    coefficients[1, :, 0] = 0
    return coefficients


def harmonics(sites, degree):
    """SciPy's harmonics in geoquad's convention, of shape (M, 2, n+1, n+1)."""
    orders = np.arange(degree + 1)
    legendre = sph_legendre_p_all(degree, degree, np.radians(90 - sites.lat))[0][:, : degree + 1]
    legendre = legendre * (np.sqrt(4 * np.pi * np.where(orders, 2, 1)) * (-1.0) ** orders)[:, None]
    angles = np.radians(sites.lon)[:, None] * orders
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    return legendre.transpose(2, 0, 1)[:, None] * waves[:, :, None, :]


def used(degree):
    """The mask of the entries that belong to a harmonic."""
    return random_coefficients(degree) != 0


def design_matrix(sites, degree):
    return harmonics(sites, degree)[:, used(degree)]


def direct_synthesis(coefficients, lat, lon):
    """The textbook recurrence in extended precision, whose range also survives degree 2190."""
    degree = coefficients.shape[-1] - 1
    to_radians = np.arccos(np.longdouble(-1)) / 180
    from_pole = (90 - np.abs(np.longdouble(lat))) * to_radians
    x, s = (np.sign(lat) * np.cos(from_pole))[:, None], np.sin(from_pole)[:, None]
    m = np.arange(degree + 1, dtype=np.longdouble)
    angles = (np.longdouble(lon) * to_radians)[:, None] * m
    sums = np.zeros((2, len(lat), degree + 1), np.longdouble)
    previous, current = np.zeros_like(sums)
    current[:, 0] = 1
    for n in range(degree + 1):
        if n:
            k = m[:n]
            a = np.sqrt((4 * n * n - 1) / (n * n - k * k))
            b = np.sqrt(((n - 1) ** 2 - k * k) / (4 * (n - 1) ** 2 - 1))
            previous[:, :n] = a * (x * current[:, :n] - b * previous[:, :n])
            growth = (2 * m[n] + 1) / (2 * m[n]) * (2 if n == 1 else 1)
            previous[:, n] = np.sqrt(growth) * s[:, 0] * current[:, n - 1]
            previous, current = current, previous
        sums[..., : n + 1] += coefficients[:, None, n, : n + 1] * current[:, : n + 1]
    return (sums[0] * np.cos(angles) + sums[1] * np.sin(angles)).sum(axis=1).astype(float)


def smooth_field(sites):
    x, y, z = sites.xyz.T
    return np.exp(x + y + z) + np.sin(9 * x) * np.cos(7 * y)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def gauss_vector(gauss):
    """Coefficients in ChaosMagPy's order: g10, g11, h11, g20, …."""
    terms = range(1, gauss.shape[-1])
    return np.array(
        [gauss[k, n, m] for n in terms for m in range(n + 1) for k in range(1 + (m > 0))]
    )


def power_law(degree, slope, seed=0):
    """Random coefficients of unit variance in all, whose power falls like degree^(−slope)."""
    degrees = np.arange(degree + 1.0)[:, None]
    coefficients = random_coefficients(degree, seed) * (degrees > 0)
    coefficients *= np.sqrt((1 + degrees) ** -slope / (2 * degrees + 1))
    return coefficients / np.sqrt(np.sum(coefficients**2))
