"""Telling a horizontal component by its name."""

import re

AS_SCALAR = (
    "seems to be a horizontal component, which is no smooth scalar near the poles. Fit it with "
    "the other one, by fit_vectors (geoquad fit --vector EAST,NORTH)."
)

_WORDS = {
    "east": r"east(ward)?|zonal|u_?(wnd|wind|vel|comp\w*)|u(10|100|gos|grd)m?",
    "north": r"north(ward)?|meridional|v_?(wnd|wind|vel|comp\w*)|v(10|100|gos|grd)m?",
    "south": r"theta|θ",
    "polar": r"speed|wspd|dir(ection)?|wdir|azimuth",
}
_LETTERS = {"east": r"[bv]?e|u[aos]?|b?phi", "north": r"[bv]?n|v[aos]?"}


def direction_named(name: str, *, surely: bool = False) -> str | None:
    """Return east, north, south or polar (a speed or a bearing). Letters such as u are unsure."""
    words = [*re.findall(r"[^\W_]+", name.lower()), name.lower()]
    for table in [_WORDS] if surely else [_WORDS, _LETTERS]:
        found = {key for key, own in table.items() if any(re.fullmatch(own, w) for w in words)}
        if found - {"polar"}:
            return (found - {"polar"}).pop() if len(found - {"polar"}) == 1 else None
        if found:
            return "polar"
    return None


def is_horizontal(name: str, *, surely: bool = False) -> bool:
    """Tell whether a name is that of an east or a north component."""
    if re.search(r"(?i)mean|avera|index|anom.*(sst|temp)|atlantic|pacific|america|sea\b", name):
        return False
    return direction_named(name, surely=surely) in ("east", "north")
