"""Comparing names however they are spelled."""

import re
from functools import lru_cache


@lru_cache(maxsize=4096)
def as_word(name: str) -> str:
    """Return a name in lower case, with letters and digits only."""
    return re.sub(r"[\W_]", "", name.lower())
