"""What can be wrong with a survey of a potential field: its altitudes, its values, its relief."""

from dataclasses import replace

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._base.bodies import BODIES, EARTH, is_elsewhere, other_body
from geoquad._base.errors import GeoquadError, warn
from geoquad._covariance.cloud import Cloud, Finder
from geoquad._covariance.harmonic.covariance import HarmonicCovariance, survey_frame
from geoquad._covariance.harmonic.solution import Solution
from geoquad._covariance.learning import rough_covariance
from geoquad._covariance.terms import nearest_others, standardised_errors
from geoquad._sites.data import Data, altitudes_of
from geoquad._sites.geometry import arc_of_chord, normalized

_WIDEST = 75.0  # Degrees from the centre. The covariance's lengths shrink by 37% there.
_DEEPEST, _HIGHEST = -12.0, 3000.0  # In km, for the Earth.
_AIRCRAFT, _BALLOONS, _SATELLITES = 15.0, 45.0, 150.0  # Nothing surveys between the last two.
_METRES = "Altitudes are in km: if these are metres, divide them by 1000 (--radius-units m)."
_GRAVITY, _INTENSITY = (9.7e5, 9.84e5), (2e4, 7e4)  # On the Earth, in mGal and in nT.
_AROUND, _STRAY = 8, 8.0  # Neighbours, and the multiple of their usual difference in altitude.
_NEGLIGIBLE = 0.005  # Data with no noise may be predicted better along their lines, harmlessly.
_PROBES, _WORSE, _TOO_STRONG = 2000, 1.6, 3.0


def check_values(values: Floats, name: str) -> None:
    """Catch whole fields. Their main part changes with height, and a constant does not."""
    usual, spread = float(np.median(values)), float(np.std(values))
    if _GRAVITY[0] < usual < _GRAVITY[1]:
        raise GeoquadError(
            f"{name or 'The data'} is about {usual:,.0f}, like observed gravity in mGal. Take the "
            'disturbance, by reading it with subtract="normal" (--subtract normal).'
        )
    if _INTENSITY[0] < usual < _INTENSITY[1] and spread < usual / 10:
        warn(
            f"{name or 'The data'} is about {usual:,.0f}, like the main field's intensity in nT. "
            "That level is kept at all heights, though the main field falls by up to 30 nT per km. "
            'Take the anomaly, by reading it with subtract="igrf14" (--subtract igrf14).'
        )


def check_positions(xyz: Floats, altitudes: Floats, body: str | None, data: Data) -> None:
    """Refuse global data, and altitudes that cannot be in km above this body."""
    sphere, earthly = BODIES[body or EARTH].radius, not is_elsewhere(body)
    radii = altitudes_of(data) is None
    reach = float(arc_of_chord(survey_frame(xyz)[1]))
    if np.degrees(reach) > _WIDEST:
        raise GeoquadError(
            f"The sites lie up to {np.degrees(reach):.0f}° from their centre, and the limit is "
            f"{_WIDEST:.0f}°. Keep one region (where=, --where); or use invert for global "
            "magnetic data."
        )
    low, usual, high = np.quantile(altitudes, [0, 0.5, 1])
    span = f"The altitudes run from {low:,.4g} to {high:,.4g} km"
    deepest = _DEEPEST if earthly and not radii else -0.02 * sphere
    if low < deepest or high > (_HIGHEST if earthly else 2 * sphere):
        hint = other_body(low + sphere, sphere) if radii else ""
        raise GeoquadError(f"{span}.{hint or f' {_METRES} Leave out any fill values.'}")
    if earthly and np.mean((altitudes > _BALLOONS) & (altitudes < _SATELLITES)) > 0.01:
        raise GeoquadError(
            f"{span}, and nothing surveys the Earth from {_BALLOONS:.0f} to {_SATELLITES:.0f} km. "
            f"{_METRES} For another planet, give body= (--body)."
        )
    if (width := 2 * reach * sphere) < max(high - low, usual if usual > _AIRCRAFT else 0):
        raise GeoquadError(f"{span}, over a survey only {width:.3g} km across. {_METRES}")
    if low < _BALLOONS and earthly and radii:
        warn(
            f"The data have radii, so altitudes count from a sphere of {sphere:g} km, not from sea "
            f"level. {span}. For heights as they were surveyed, read them with altitude= alone."
        )


def without_stray_altitudes(xyz: Floats, radii: Floats, rows: Ints, sphere: float) -> Ints:
    """Drop the few rows that lie far above or below all their neighbours, with a warning.

    One such value would fix the vertical gradient of the whole survey.
    """
    low = rows[radii[rows] < sphere + _SATELLITES]  # An orbit may well pass over a survey.
    if len(low) <= 2 * _AROUND:
        return rows
    finder, heights, few = Finder(xyz[low]), radii[low], 3 + len(low) // 200

    def steps(some: Ints) -> tuple[Floats, Floats]:
        distances, near = finder.nearest(xyz[low[some]], _AROUND + 1)
        return np.abs(heights[some] - np.median(heights[near], axis=1)), sphere * distances[:, -1]

    order = np.argsort(heights)
    usual = np.quantile(steps(np.arange(0, len(low), 1 + len(low) // _PROBES))[0], 0.9)
    sizes, distances = steps(ends := np.append(order[:few], order[-few:]))
    stray = low[ends[sizes > np.maximum(_STRAY * usual, distances / 2)]]
    if not len(stray):
        return rows
    warn(
        f"{len(stray):,} of the altitudes, such as {radii[stray[0]] - sphere:.4g} km in row "
        f"{stray[0]:,}, lie far from all those around them. Their rows are left out. Check them."
    )
    return np.setdiff1d(rows, stray)


def judge_outside(solution: Solution) -> None:
    """Warn if the fit needs a field round the survey that is stronger than any within it."""
    covariance, values = solution.covariance, solution.cloud.values
    steps = np.random.default_rng(0).uniform(-0.7, 0.7, (_PROBES // 4, 2)) * min(
        covariance.width, 1
    )
    xyz = normalized(
        np.einsum("ij,kj", np.column_stack([steps, np.ones(len(steps))]), covariance.warp)
    )
    height = np.full(len(xyz), np.median(np.asarray(solution.cloud.height)) + covariance.width / 50)
    reached = np.abs(solution(np.zeros(0), (xyz, height))[0] - np.median(values)).max()
    if (largest := np.abs(values - np.median(values)).max()) and reached > _TOO_STRONG * largest:
        warn(
            f"Just outside the survey the field is {reached / largest:.0f} times the largest "
            "anomaly within it, which spoils continuation and reduction to the pole. Usually some "
            "lines disagree, or have wrong altitudes. Level them, or give robust=True (--robust)."
        )


def judge_fit(cloud: Cloud, covariance: HarmonicCovariance, lowest: float, sphere: float) -> None:
    """Warn if the data are not those of a field that is harmonic above their `lowest` altitude."""
    depths = covariance.width * covariance.depths
    short = covariance.static[depths < lowest / sphere / 3].sum()
    if lowest > _BALLOONS and short > covariance.static.sum() / 2:
        warn(f"The field varies over distances far shorter than its altitude. {_METRES}")
    if not (np.ptp(np.asarray(cloud.height)) and np.ptp(cloud.values)):
        return
    probes, flat = np.arange(0, len(cloud), 1 + len(cloud) // _PROBES), replace(cloud, height=None)
    rows = np.column_stack([nearest_others(cloud.xyz, np.ones(len(cloud), bool), probes), probes])
    ours, theirs = (
        np.mean(np.abs(np.divide(*standardised_errors(*pair, rows))))
        for pair in ((cloud, covariance), (flat, rough_covariance(flat, rows, None)))
    )
    if ours > max(_WORSE * theirs, _NEGLIGIBLE * np.std(cloud.values)):
        warn(
            f"The data are predicted {ours / theirs:.2g} times better without their altitudes, so "
            "neither the continued field nor its uncertainty can be trusted. Either the altitudes "
            "are wrong, or the sources lie well above the lowest site. Take the survey in parts of "
            "similar altitude, or use krige."
        )
