"""The spellings of the few units that geoquad must understand."""

import re

from geoquad._base.errors import GeoquadError

DEGREES = frozenset(("deg", "degs", "degree", "degrees", "decdeg", "arcdeg", "°"))
RADIANS = frozenset(("rad", "rads", "radian", "radians"))
_NANOTESLA = frozenset(("nt", "nanotesla", "nanoteslas", "gamma", "gammas", "γ", "1e-9t"))
_SPELLINGS = {
    "K": "k|kelvins?|deg(rees?)?(k|kelvin)",
    "degC": "celsius|(°|deg(rees?)?)(c|celsius)",
    "m": "met(er|re)s?",
    "m/s": r"m/s|m[.*]?s(\^|\*\*)?-1",
}
_YEAR = "(?:yr|year|y|a|annum)"
_PER_YEAR = re.compile(
    rf"(?P<base>.+?)(?:(?: ?/ ?| per ){_YEAR}(?:\^|\*\*)?(?P<over>\d)?"
    rf"|[ .*·]{_YEAR}(?:\^|\*\*)?-(?P<times>\d))?"
)


def per_year(units: str, power: int) -> str:
    """Return the units of a time derivative, such as ``nT/yr``."""
    return units + ("/yr" if power > 0 else "") + (f"^{power}" if power > 1 else "")


def years_below(units: str, *, angle: bool = False) -> int | None:
    """Return 0 for nT, 1 for nT/yr and so on, and None for other units. Or so for degrees."""
    plain = re.sub(r"(?i)\s*[(\[]?\b(nec|ned|rtp)\b[)\]]?", "", units)  # A frame is no unit.
    plain = plain.strip().lower().translate(str.maketrans("⁻¹²_", "-12 "))
    if (match := _PER_YEAR.fullmatch(plain)) is None:
        return None
    base = re.sub(" (east|e)$", "", match["base"]) if angle else match["base"].replace(" ", "")
    if base not in (DEGREES if angle else _NANOTESLA):
        return None
    return int(match["over"] or match["times"] or match["base"] != plain)


def as_power(units: object) -> int | None:
    """Check the units of magnetic data: 0 for nT, 1 for nT/yr, and None if none are given."""
    if (power := years_below(str(units))) is None and units not in ("", "1", None):
        raise GeoquadError(
            f"A magnetic model is in nT or nT/yr, not in {units}. Convert the numbers; or, for an "
            "inversion, say which of the two they are with units= (--units)."
        )
    return power


def plain_units(units: str) -> str:
    """Return one spelling for units that files spell in several ways."""
    if (power := years_below(units)) is not None:
        return per_year("nT", power)
    word = re.sub(r"[ _]", "", units.lower())
    return next((plain for plain, words in _SPELLINGS.items() if re.fullmatch(words, word)), units)


def common_units(ours: str, theirs: str) -> str:
    """Return the units of a sum. Where only one term states any, the other is taken to agree."""
    if ours and theirs and plain_units(ours) != plain_units(theirs):
        raise GeoquadError(
            f"The models' units differ: {ours} and {theirs}. Convert one with a number, as in "
            "1000 * model or model + 273.15, and set its units."
        )
    return ours or theirs
