"""The style that all figures share: sizes, fonts and labels."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.cbook import is_math_text
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

from geoquad._base.checks import as_choice, as_number
from geoquad._base.units import plain_units

DPI = 300
FONT_SIZE = 7.5
_WIDTHS = {"single": 89.0, "medium": 140.0, "double": 183.0}  # Journal columns, in mm.
_STYLE: Any = {
    "font.size": FONT_SIZE,
    "axes.titlesize": FONT_SIZE + 1,
    "axes.titlepad": 4,
    "axes.linewidth": 0.6,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "legend.frameon": False,
    "lines.linewidth": 1.0,
    "text.usetex": False,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Apply the style to what is drawn inside, and leave the user's settings alone."""
    with mpl.rc_context(_STYLE):
        yield


def as_inches(width: str | float) -> float:
    """Check a figure's width."""
    millimetres = (
        _WIDTHS[as_choice(width, "width", _WIDTHS)]
        if isinstance(width, str)
        else as_number(width, "width (mm)", 40, 1000)
    )
    return millimetres / 25.4


def new_figure(width: str | float, aspect: float, margin: float = 0.0) -> Figure:
    """Make a figure whose height is `aspect` times its width, plus `margin` inches."""
    inches = as_inches(width)
    return plt.figure(figsize=(inches, aspect * inches + margin), layout="compressed")


def literal(text: str, longest: int = 70) -> str:
    """Return text from a file so that Matplotlib shows it as it is, not as mathematics."""
    shown = text if len(text) <= longest else text[: longest - 1] + "…"
    return shown.replace("$", r"\$")


def typed(text: str) -> str:
    """Return the user's text, with mathematics only where it plainly is some: $B_r$, not $5."""
    text = str(text)
    around = re.sub(r"(?<!\\)\$[^$\s](?:[^$]*[^$\s])?\$(?!\d)|\\\$", "", text)
    try:
        if "$" not in around:
            for line in filter(is_math_text, text.split("\n")):
                MathTextParser("path").parse(line)
            return text
    except ValueError:
        pass
    return re.sub(r"(?<!\\)\$", r"\\$", text)


def shown_units(units: str) -> str:
    """Return units as they are printed."""
    return "°C" if plain_units(units) == "degC" else literal(units, 24)


def labelled(name: str, units: str) -> str:
    """Return a quantity with its units."""
    name, units = literal(name, 44), shown_units(units)
    return f"{name} ({units})" if name and units else name or units


def fitted_title(title: str, axes: Sequence[Axes]) -> str:
    """Break a title into lines that are no wider than some axes."""
    inches = sum(ax.get_position(original=True).width for ax in axes) * axes[0].figure.bbox.width
    letters = 1.1 * inches / axes[0].figure.dpi / (0.55 * (FONT_SIZE + 1) / 72)
    return textwrap.fill(title, max(int(letters), 20), break_long_words=False)


def add_footnote(figure: Any, text: str) -> None:
    """Write small type in a figure's lower right corner."""
    if text:
        figure.set_figheight(figure.get_figheight() + 0.17)
        figure.supxlabel(text, x=0.99, ha="right", fontsize=FONT_SIZE - 1, color="0.3")
