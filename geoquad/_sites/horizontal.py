"""Recognising a horizontal component by its name."""

import re
from collections.abc import Mapping
from typing import Any

AS_SCALAR = (
    "seems to be a horizontal component, which is not a smooth scalar at the poles. Fit it with "
    "the other one, by fit_vectors (geoquad fit --vector EAST,NORTH, or --vector NAME for a "
    "variable with three components)."
)

_WORDS = {
    "east": r"east(ward)?|zonal|u_?(wnd|wind|vel|comp\w*)|u(10|100|gos|grd)m?|evel|ewss",
    "north": r"north(ward)?|meridional|v_?(wnd|wind|vel|comp\w*)|v(10|100|gos|grd)m?|nvel|nsss",
    "south": r"theta|θ|southward",
    "west": r"westward",
    "polar": r"speed|wspd|dir(ection)?|wdir|azimuth",
}
_LETTERS = {"east": r"[bv]?e|u[aos]?|b?phi|(v|tau)x", "north": r"[bv]?n|v[aos]?|(v|tau)y"}


def direction_named(name: str, *, surely: bool = False) -> str | None:
    """Return a point of the compass, or polar for a speed or a bearing. Letters are unsure."""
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
    if re.search(r"(?i)mean|avera|index|err|sigma|std|temp|atlantic|pacific|america", name):
        return False
    return direction_named(name, surely=surely) in ("east", "north")


def follows_grid(attrs: Mapping[Any, Any]) -> bool:
    """Tell whether a component's attributes say that it points along a model's grid."""
    texts = {str(key).lower(): str(value).lower() for key, value in attrs.items()}
    about = " ".join(texts.get(key, "") for key in ("long_name", "description", "comment"))
    return bool(
        re.search(r"(^|_)[xy]_|^grid_", texts.get("standard_name", ""))
        or re.search(r"(?<!not )grid.relative|relative to (the )?(model.)?grid", about)
        or any(key.endswith("uvrelativetogrid") and text == "1" for key, text in texts.items())
    )
