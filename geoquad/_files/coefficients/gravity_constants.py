"""GM and the radius, where they stand above a bare table of coefficients."""

import re
from itertools import pairwise

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import warn
from geoquad._files.coefficients.assumptions import Assumptions
from geoquad._files.coefficients.records import Line, as_numbers, text_above
from geoquad._models.gravity.model import TIDES, GravityModel
from geoquad._models.gravity.normal import density

_NUMBER = r"((?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?)"
_LINK = r"\s*(?:[(\[]([^)\]\n]*)[)\]])?\s*(?:[:=,]|is|of)?\s*"
_GM_WORDS = (
    r"\bg\*?m(?:_\w+|e)?\b|\b(?:mu|μ)(?=\s*[:=])|\w*gravity_constant"
    r"|gravitational (?:parameter|constant)"
)
_GM = re.compile(rf"(?:{_GM_WORDS}){_LINK}{_NUMBER} ?(km)?")
_RADIUS_WORDS = r"radius|semi.?major axis|\b(?:r|r0|r_\w+|rref|re|a|a_?e)(?=\s*[:=(\[])"
_RADIUS = re.compile(rf"(?:{_RADIUS_WORDS}){_LINK}{_NUMBER} ?(km|m\b)?")
_TIDE = r"tide.system\W+([a-z]+)[-_ ]([a-z]+)"
_PLANETARY = 300.0, 1e4  # kg/m³: from Saturn's small moons to beyond any planet's density.


def as_gravity(coefficients: Floats, header: str, assumptions: Assumptions) -> GravityModel | None:
    """Return the gravity model, if a header in lower case gives its constants.

    Warn if it speaks of them, and they cannot be used.
    """
    named = _named(header)
    if (constants := named or _bare(header)) and np.abs(coefficients).max() < 1.01:
        unnormalised = re.search(r"(?m)^\W*(norm\w*\W+)?un-?normali[sz]ed\b", header)
        if not (unnormalised or assumptions.normalization) and re.search("un-?normali", header):
            warn(
                f"The header of {assumptions.name} mentions unnormalised coefficients, and the "
                "table was read as 4pi-normalised. To be explicit, give normalization=."
            )
        tides = {"_".join(words) for words in re.findall(_TIDE, header)} & TIDES.keys()
        tide = tides.pop() if len(tides) == 1 else None
        return assumptions.gravity(coefficients, *constants, tide, unnormalised and "unnorm")
    if speaks_of_gm(header):
        warn(
            f"The header of {assumptions.name} mentions GM, but "
            + (
                "the coefficients are too large for a gravity model's"
                if named
                else "gives no GM and radius that fit a body"
            )
            + ", so they were not kept. For gravity, pass the coefficients to GravityModel, with "
            "gm= and reference_radius=."
        )
    return None


def remarks_around(line: Line, whole: str) -> str:
    """Return a table's header and the comments among and below its rows, in lower case."""
    later = [text for text in whole.split("\n")[line.number :] if text.lstrip().startswith("#")]
    return "\n".join([text_above(line, whole), *later]).lower()


def speaks_of_gm(header: str) -> bool:
    """Tell whether a header in lower case names it."""
    return re.search(_GM_WORDS, header) is not None


def in_metres(radius: float) -> float:
    """Convert a radius that has no unit. No planet lies between the Earth and Neptune in size."""
    return radius * (1 if radius > 1e5 or 7000 < radius < 20_000 else 1000)


def _named(header: str) -> tuple[float, float] | None:
    """Return the only GM and radius, in SI units, that are called so and fit a body."""
    pairs = set()
    for gm_units, gm, gm_after in _GM.findall(header):
        for units, radius, after in _RADIUS.findall(header):
            sizes = as_numbers([gm, radius]) or [0.0, 0.0]
            metres = in_metres(sizes[1])
            if units or after:
                metres = sizes[1] * (1000 if "km" in units + after else 1)
            factors = (1e9,) if "km" in gm_units + gm_after else (1, 1e9)
            pairs |= _fitting([sizes[0] * k for k in factors], metres)
    return pairs.pop() if len(pairs) == 1 else None


def _bare(header: str) -> tuple[float, float] | None:
    """Return them from two numbers that stand side by side, in either order."""
    for line in reversed(header.split("\n")):
        numbers = [(as_numbers([word]) or [0.0])[0] for word in re.split(r"[\s,;#%]+", line)]
        alone = as_numbers(line.lstrip("#% ").replace(",", " ").split()) is not None
        for pair in pairwise(numbers):
            for radius, gm in (pair, pair[::-1]):
                # Smaller numbers could be years or degrees.
                plain = gm > 1e9 or (alone and (gm > 1e5 or (gm > 100 and gm % 1 > 0)))
                if plain and (pairs := _fitting([gm, 1e9 * gm], in_metres(radius))):
                    return pairs.pop()
    return None


def _fitting(gms: list[float], radius: float) -> set[tuple[float, float]]:
    low, high = _PLANETARY
    return {(gm, radius) for gm in gms if 0 < radius < 1e9 and low < density(gm, radius) < high}
