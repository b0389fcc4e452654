"""SHC: snapshots of Gauss coefficients that are a spline in time.

The first line is ``nmin nmax epochs order step [start end]`` and the second holds the epochs.
Rows are ``n m values…``, with a negative m for h. Every step-th epoch is a break of the spline.
"""

import re

import numpy as np
from scipy.interpolate import make_lsq_spline

from geoquad._base.arrays import Floats
from geoquad._base.errors import warn
from geoquad._files.atomic import replacing
from geoquad._files.coefficients.assumptions import Assumptions
from geoquad._files.coefficients.records import Line, Terms, as_numbers, check_degree
from geoquad._files.content import PathLike, one_line
from geoquad._models.magnetic.history import History
from geoquad._models.magnetic.model import MagneticModel
from geoquad._models.magnetic.radii import EARTH_RADIUS

_MAX_EPOCHS = 100_000
_RADIUS = re.compile(r"^# reference radius: (\d[\d.e+-]*) km\s*$", re.MULTILINE)
_UNITS = re.compile(r"^# units: (nT\S*)\s*$", re.MULTILINE)
# These three comments keep what the format has no place for.
_PIECEWISE = "# continuous polynomials between the breaks, not always a smooth spline"
_UNDATED = 2000.0


def recognises(lines: list[Line]) -> bool:
    """Tell whether the lines start as SHC does."""
    head = as_numbers(lines[0].words) or []
    return len(head) in (5, 7) and all(value % 1 == 0 for value in head[:5]) and min(head[1:4]) >= 1


def parse(lines: list[Line], comments: str, assumptions: Assumptions) -> MagneticModel:
    """Read the model."""
    low, high, count, order, step = map(int, lines[0].numbers(5, 7)[:5])
    if count > _MAX_EPOCHS or order > 12 or not 0 <= low <= check_degree(high, lines[0]):
        raise lines[0].error(
            f"claims more than {_MAX_EPOCHS:,} epochs or order 12, or impossible degrees"
        )
    if len(lines) < 2:
        raise lines[0].error("ends the file, which is truncated")
    epochs, terms = np.array(lines[1].numbers(count)), Terms()
    if np.any(np.diff(epochs) <= 0):
        raise lines[1].error("has epochs that do not increase")
    previous = None
    for line in lines[2:]:
        degree, m, *values = line.numbers(count + 2)
        # Some writers give h the same positive order as g, on the next line.
        terms.add(line, int(m < 0 or (m > 0 and previous == (degree, m))), degree, abs(m), values)
        previous = degree, m
    history = History(terms.array(low, high), epochs, order if count > 1 else 1)
    if (
        history.order > 1
        and (order, step) != (2, 1)
        and not (_PIECEWISE in comments and step == order - 1)
    ):
        history = _through_spline(history, max(step, 1), lines[0])
    radius = as_numbers(_RADIUS.findall(comments)[:1])
    return assumptions.magnetic(
        history.snapshots,
        list(history.epochs),
        order=history.order,
        radius=radius[0] if radius else None,
        units="".join(_UNITS.findall(comments)[:1]),
    )


def _through_spline(given: History, step: int, header: Line) -> History:
    """Fit the smooth spline, which averages out the rounding of the snapshots."""
    breaks, order = given.epochs[::step], given.order
    used = (len(breaks) - 1) * step + 1
    if len(breaks) < 2 or used < len(breaks) + order - 2:
        raise header.error(f"gives too few epochs for a spline of order {order}")
    knots = np.pad(breaks, order - 1, mode="edge")
    spline = make_lsq_spline(
        given.epochs[:used], given.snapshots[:used].reshape(used, -1), knots, order - 1
    )
    return History.sampled(
        lambda year: spline(year).reshape(given.snapshots.shape[1:]), breaks, order
    )


def write_magnetic(model: MagneticModel, path: PathLike) -> None:
    """Write the internal field, with every digit."""
    history = model.parts.history
    if model.reference_radius != EARTH_RADIUS:
        warn(
            f"Other programs will take this SHC file's radius for {EARTH_RADIUS} km; only a "
            "comment corrects that."
        )
    present = np.flatnonzero(history.snapshots.any(axis=(0, 1, 3)))
    low, high = int(present[0]) if present.size else 1, max(model.degree, 1)
    snapshots = np.pad(history.snapshots, [(0, 0), (0, 0), (0, 1), (0, 1)])
    with replacing(path) as draft, draft.open("w", encoding="utf-8") as file:
        print(f"# {one_line(model.name) or 'Magnetic model'}, written by geoquad", file=file)
        print(f"# reference radius: {model.reference_radius!r} km", file=file)
        if model.parts.time_order is not None:
            print(f"# units: {model.units}", file=file)
        if history.order > 2:
            print(_PIECEWISE, file=file)
        print(low, high, len(history.epochs), history.order, max(history.order - 1, 1), file=file)
        print(_digits(np.nan_to_num(history.epochs, nan=_UNDATED)), file=file)
        for degree in range(low, high + 1):
            for m in [0, *(sign * order for order in range(1, degree + 1) for sign in (1, -1))]:
                print(
                    f"{degree:4d} {m:4d}",
                    _digits(snapshots[:, int(m < 0), degree, abs(m)]),
                    file=file,
                )


def _digits(values: Floats) -> str:
    return " ".join(f"{value!r:>24}" for value in values.tolist())
