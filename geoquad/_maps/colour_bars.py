"""Colour bars whose numbers are short, and whose labels fit."""

import textwrap
from typing import Any, NamedTuple

import numpy as np
from cartopy.mpl.geoaxes import GeoAxes
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from geoquad._maps.colours import Colours
from geoquad._maps.layers import Layer
from geoquad._maps.style import FONT_SIZE, labelled, shown_units

_LARGER = {"nT": (2e5, 1e6, "mT"), "nT/yr": (5e3, 1e3, "µT/yr")}
"""The magnitude from which numbers are rescaled, the divisor, and the new units."""
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LETTER = 0.6 * FONT_SIZE / 72  # Its width, in inches.


class Numbers(NamedTuple):
    """How a map writes its values: divided by `divisor`, in `units`."""

    divisor: float
    units: str

    @classmethod
    def suiting(cls, peak: float, units: str) -> "Numbers":
        """Choose a larger unit, or a power of ten, where the numbers would be long."""
        least, divisor, larger = _LARGER.get(units, (np.inf, 1, ""))
        if least <= peak < 1e3 * divisor:
            return cls(divisor, larger)
        if not peak or 2e-3 <= peak < 1e6:
            return cls(1.0, units)
        power = int(np.floor(np.log10(peak)))
        return cls(
            10.0**power, f"10{str(power).translate(_SUPERSCRIPTS)} {shown_units(units)}".strip()
        )

    def text(self, value: float, _: object = None) -> str:
        """Write a value, as a formatter does."""
        return f"{value / self.divisor + 0:.11g}".replace("-", "−")


def numbers_of(colours: Colours, units: str) -> Numbers:
    """Return the numbers that suit a scale."""
    return Numbers.suiting(max(map(abs, colours.limits)), units)


def add_colour_bar(
    artist: Any,
    axes: list[GeoAxes],
    colours: Colours,
    layer: Layer,
    *,
    below: bool,
    label: str | None = None,
) -> None:
    """Add a bar below some axes, or to their right. Under the user's `label`, units are kept."""
    figure, box = axes[0].figure, axes[0].get_position()
    wide, tall = box.size * figure.bbox.size / figure.dpi
    shrink = 0.6 if wide * len(axes) > 4 else 0.85
    length = shrink * wide * len(axes) if below else tall
    managed = isinstance(figure.get_layout_engine(), ConstrainedLayoutEngine)
    placement = (
        {"location": "bottom", "shrink": shrink, "pad": 0.03 if managed else min(0.28 / tall, 0.3)}
        if below
        else {"location": "right", "pad": 0.025}
    )
    aspect = np.clip(length / 0.07, 10, 32)
    bar = figure.colorbar(artist, ax=axes, extend=colours.extend, aspect=aspect, **placement)
    bar.ax.tick_params(labelsize=FONT_SIZE - 0.5)
    along, (low, high) = bar.ax.xaxis if below else bar.ax.yaxis, colours.limits
    powers = along.get_scale() == "log" and high > 300 * low
    numbers = (
        numbers_of(colours, layer.units)
        if label is None and not powers
        else Numbers(1, layer.units)
    )
    if label is None:
        room = max(int(1.15 * length / _LETTER), 12)
        label = textwrap.fill(labelled(layer.name, numbers.units), room, break_long_words=False)
    bar.set_label(label)
    if layer.ticks:
        bar.set_ticks(list(layer.ticks), labels=list(layer.ticks.values()))
    elif not powers:
        bar.set_ticks(_ticks(low, high, along.get_scale() == "log", numbers, length, below))
        along.set_major_formatter(FuncFormatter(numbers.text))
        along.set_minor_formatter(NullFormatter())


def _ticks(low: float, high: float, log: bool, numbers: Numbers, length: float, below: bool) -> Any:
    """Return the most ticks whose labels stay apart on a bar of some inches."""
    choices = [(1, 2, 5), (1, 3), (1,)] if log and high > 5 * low else []
    locators: list[Any] = [LogLocator(subs=subs, numticks=99) for subs in choices]
    locators += [MaxNLocator(count, steps=[1, 2, 2.5, 5, 10]) for count in range(8, 0, -1)]
    fallback = np.array([(low + high) / 2])
    for locator in locators:
        ticks = np.asarray(locator.tick_values(low, high))
        ticks = ticks[(ticks >= low - 1e-9 * (high - low)) & (ticks <= high + 1e-9 * (high - low))]
        ticks[np.abs(ticks) < 1e-9 * (high - low)] = 0
        places = np.log(ticks / low) / np.log(high / low) if log else (ticks - low) / (high - low)
        letters = max((len(numbers.text(tick)) for tick in ticks), default=0) + 2 if below else 3
        # A label may pass the bar's end only as far as the map above it does.
        fits = (np.abs(places - 0.5) * 0.9 - 0.66) * length < -(letters - 2) * _LETTER / 2
        ticks, places = ticks[fits], places[fits]
        if len(ticks) > 1 and np.diff(places).min() * 0.9 * length > letters * _LETTER:
            return ticks
        fallback = ticks if len(ticks) in (1, 2) else fallback
    return fallback
