"""Comparing names however they are spelled."""

import re
from collections.abc import Iterable
from functools import lru_cache


@lru_cache(maxsize=4096)
def as_word(name: str) -> str:
    """Return a name in lower case, with letters and digits only."""
    return re.sub(r"[\W_]", "", name.lower())


def free_name(name: str, taken: Iterable[str]) -> str:
    """Return a name that is none of some others, with ``_value`` added as often as that needs."""
    others = set(taken)
    while name in others:
        name += "_value"
    return name
