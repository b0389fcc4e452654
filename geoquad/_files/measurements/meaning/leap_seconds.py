"""Between UTC and atomic time (TAI), from 1972 on."""

import numpy as np

from geoquad._base.times import DATE, Dates

FIRST_DATE = np.datetime64("1972-01-01", "us")
"""From here on, the two differ by whole seconds: at first by ten."""

# The months before which the IERS inserted a second.
_STEPS = np.array(
    [
        "1972-07", "1973-01", "1974-01", "1975-01", "1976-01", "1977-01", "1978-01", "1979-01",
        "1980-01", "1981-07", "1982-07", "1983-07", "1985-07", "1988-01", "1990-01", "1991-01",
        "1992-07", "1993-07", "1994-07", "1996-01", "1997-07", "1999-01", "2006-01", "2009-01",
        "2012-07", "2015-07", "2017-01",
    ],
    DATE,
)  # fmt: skip
_LEADS = (10 + np.arange(len(_STEPS) + 1)).astype("timedelta64[s]")


def to_atomic(dates: Dates) -> Dates:
    """Return what an atomic clock shows at these UTC dates."""
    return np.asarray(dates + _LEADS[np.searchsorted(_STEPS, dates, side="right")])


def from_atomic(dates: Dates) -> Dates:
    """Return UTC dates. A leap second repeats the second before it, and so stays in its day."""
    return np.asarray(dates - _LEADS[np.searchsorted(_STEPS + _LEADS[:-1], dates, side="right")])
