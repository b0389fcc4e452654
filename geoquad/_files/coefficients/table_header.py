"""What free text above a table of Gauss coefficients says of it."""

import re
from dataclasses import dataclass

from geoquad._base.bodies import BODIES
from geoquad._base.errors import GeoquadError, warn
from geoquad._files.coefficients.assumptions import Assumptions
from geoquad._files.coefficients.records import Line, as_numbers, text_above
from geoquad._models.magnetic.radii import EARTH_RADIUS

_NUMBER = r"(\d[\d,]*\.?\d*(?:e\+?\d+)?)"
_RADIUS = re.compile(rf"radius[^\d\n]{{0,20}}?{_NUMBER} ?(km|m\b)?|{_NUMBER} ?(km) (?:\w+ )?radius")
_ELSEWHERE = re.compile(r"\b(core|cmb|orbit\w*|satellite|data)\b[^,;\d]*$")
_EPOCH = re.compile(r"\bepoch\W{0,3}([12]\d{3}(?:\.\d+)?)(?![\d-])")
_COLUMNS = re.compile(r"(?m)^\W*[nl]\W+m\W+d?([gh])(\S*)\W+d?[gh]\S*\s*$")
_RATE_COLUMN = re.compile(r"dot|/ ?dt|/yr|sv|['′]")
_RATE = re.compile(r"/ ?dt\b|\b[gh]_?dot|nt ?(/|per) ?(yr|year|a\b)")
_NANOTESLA = re.compile(r"\bnt\b(?! ?(/|per))")
_MAY_BE_RATE = re.compile(r"secular|\bsv\b|\brates?\b")
_EARTH = re.compile(r"\b(earth|geomag|[id]grf|emm|wmm|pomme|chaos|swarm|champ|magsat|mf\d)")
_MAGNETIC = re.compile(r"gauss coef|schmidt|\bnt\b|magnetic")
_BODIES = re.compile(
    r"\b(mars|martian|moon|lunar|mercury|venus|jupiter|jovian|saturn|uranus|neptune|ganymede)\b"
)
_NOT_MAGNETIC = re.compile(r"gravi|stokes|geoid|topograph|\bshape\b|external")
_NOT_SCHMIDT = re.compile(r"fully.norm|4.?pi|orthonorm|un.?normali|gauss.normali")
_NOT_NANOTESLA = re.compile(
    r"(?<!nano.)\b(micro|milli)?tesla|\b[µμum]t\b|(\bin|\bunits?\W+|[(\[]) ?gauss\b(?!.(coef|norm))"
)


@dataclass(frozen=True)
class Header:
    """All that stands above a table, comments included, in lower case; and its last line."""

    text: str
    last: Line

    @classmethod
    def above(cls, lines: list[Line], start: int, whole: str) -> "Header":
        """Cut it from a file's text."""
        return cls(text_above(lines[start], whole), lines[start - 1])

    @property
    def is_magnetic(self) -> bool:
        """Whether it plainly speaks of Gauss coefficients."""
        text = self.text
        dated = _RADIUS.search(text) and (_EPOCH.search(text) or _MAGNETIC.search(text))
        return bool(_COLUMNS.search(text) or (dated and not _NOT_MAGNETIC.search(text)))

    @property
    def is_in_nanotesla(self) -> bool:
        """Whether it names that unit, or heads its columns g and h."""
        return bool(_NANOTESLA.search(self.text) or _COLUMNS.search(self.text))

    def check(self, assumptions: Assumptions) -> None:
        """Refuse what may not be g and h, Schmidt-normalised and in nT."""
        text, columns = self.text, _COLUMNS.search(self.text)
        if columns and columns[1] == "h":
            raise self.last.error("heads a table with h before g", "Swap the two columns.")
        if units := _NOT_NANOTESLA.search(text):
            if not _NANOTESLA.search(text):
                raise self.last.error(
                    f"ends a header that says {units[0]!r}", "Convert the coefficients to nT."
                )
            warn(f"The header of {assumptions.name} says {units[0]!r} too. It was read as nT.")
        foreign = not (columns or assumptions.reference_radius) and _NOT_MAGNETIC.search(text)
        if other := foreign or (not assumptions.normalization and _NOT_SCHMIDT.search(text)):
            raise self.last.error(
                f"ends a header that says {other[0]!r}, so the table may not hold internal Schmidt "
                "coefficients",
                "If it is a magnetic model, give read_model its normalization= and "
                "reference_radius=.",
            )

    @property
    def _cain(self) -> list[float]:
        """Cain's line: the radius, the epoch, and the data's span."""
        numbers = as_numbers(self.last.words) or []
        fits = len(numbers) == 4 and numbers[0] > 100 and all(1500 < y < 2200 for y in numbers[1:])
        return numbers * fits

    @property
    def epoch(self) -> float | None:
        """The date that it states."""
        found = _EPOCH.search(self.text)
        return self._cain[1] if self._cain else float(found[1]) if found else None

    def radius(self, assumptions: Assumptions, *, quiet: bool = False) -> float | None:
        """Return the reference radius that it states. Other planets need one."""
        if self._cain:
            return self._cain[0]
        named, plain = set(), set()
        for line in self.text.split("\n"):
            for found in _RADIUS.finditer(line):
                digits = re.sub(r",(?=\d{3}(?!\d))", "", (found[1] or found[3]).rstrip(","))
                size = (as_numbers([digits.replace(",", ".")]) or [0.0])[0]
                size /= 1000 if found[2] == "m" or size > 1e5 else 1
                before = line[: line.index("radius", found.start())]
                if size >= 100 and re.search(r"\bref(erence|\.)?\W*$", before):
                    named.add(size)
                elif size >= 100 and not _ELSEWHERE.search(before):
                    plain.add(size)
        if len(sizes := named or plain) == 1:
            return sizes.pop()
        if assumptions.reference_radius is not None or (assumptions.body in BODIES and not sizes):
            return None
        if sizes or _BODIES.search(self.text):
            raise GeoquadError(
                "this table of coefficients "
                + ("states several radii" if sizes else "mentions another body, with no radius")
                + ". Add a line such as `reference radius 3390 km` above it, or give read_model a "
                "reference_radius=."
            )
        if not (quiet or _EARTH.search(self.text)):
            warn(
                f"{assumptions.name} states no reference radius. It was read as Gauss coefficients "
                f"at {EARTH_RADIUS} km; if that is wrong, give read_model a reference_radius=."
            )
        return None

    def holds_rates(self, name: str) -> bool:
        """Tell whether the columns, or else the only units named, are those of rates."""
        columns, field = _COLUMNS.search(self.text), _NANOTESLA.search(self.text)
        rate = _RATE.search(self.text)
        if (columns and _RATE_COLUMN.search(columns[2])) or (rate and not field):
            return True
        if rate or (_MAY_BE_RATE.search(self.text) and not field):
            warn(
                f"The header of {name} mentions secular variation, but does not state the units. "
                'If the table holds rates, set the model\'s units to "nT/yr".'
            )
        return False
