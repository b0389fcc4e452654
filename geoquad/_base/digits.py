"""Writing a number with no more digits than its error supports."""

import math


def rounded(value: float, error: float, digits: int = 2) -> tuple[str, str]:
    """Return a value and its error, both to the last of the error's first `digits` digits."""
    if not error > 1e-13 * abs(value):
        return f"{value:.14g}", f"{error:.1g}"
    places = digits - 1 - int(f"{error:.{digits - 1}e}".partition("e")[2])
    if -4 <= places <= 9:
        return (
            f"{round(value, places) + 0:.{max(places, 0)}f}",
            f"{round(error, places):.{max(places, 0)}f}",
        )
    power = math.floor(math.log10(max(abs(value), error)))
    texts = (f"{number / 10.0**power:.{places + power}f}e{power}" for number in (value, error))
    return next(texts), next(texts)


def plus_minus(value: float, error: float) -> str:
    """Return text such as ``18.093 ± 0.012``."""
    return " ± ".join(rounded(value, error))
