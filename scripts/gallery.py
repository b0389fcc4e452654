"""Draw the figures of docs/gallery.md, from the bundled models and from simulated data.

Run: python scripts/gallery.py [FOLDER]. The default is docs/figures.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

import geoquad as gq

IGRF, MF7 = gq.read_model("igrf14"), gq.read_model("mf7")


def declination() -> Axes:
    """Angles get labelled contours by themselves."""
    return gq.plot_map(IGRF, component="D", time=2025)


def core() -> Axes:
    """The secular variation at the core's surface."""
    return gq.plot_map(IGRF.secular_variation(2022), radius=3485, projection="mollweide")


def arrows() -> Axes:
    """The horizontal field, which points at the dip pole."""
    return gq.plot_map(
        IGRF, component="H", time=2025, arrows=True, projection="orthographic", central_latitude=60
    )


def regions() -> Axes:
    """A band of degrees, on land alone."""
    sites = gq.Sites.gauss_legendre(133)
    values = MF7.component("radial", sites, altitude=100)
    model = gq.fit(sites, values, 133, method="hyperinterpolation", name="Radial field", units="nT")
    title = "MF7 at 100 km, degrees 16–90"
    return gq.plot_map(model.band(16, 90).masked("land"), extent=(-20, 55, -36, 38), title=title)


def survey() -> Axes:
    """A regional survey gets its own map, and a kriged field its uncertainty."""
    generator = np.random.default_rng(0)
    lat, lon = generator.normal([-25, 134], [6, 9], (900, 2)).T
    sites = gq.Sites(lat=lat, lon=lon)
    values = MF7.component("radial", sites, altitude=200) + generator.normal(0, 2, len(sites))
    field = gq.krige(sites, values, name="Radial field", units="nT")
    title = "Simulated survey: MF7 at 200 km, with 2 nT of noise"
    axes: Axes = gq.plot_fit(sites, values, model=field, title=title)[0]
    return axes


FIGURES = declination, core, arrows, regions, survey


def main(folder: Path) -> None:
    """Save every figure."""
    for draw in FIGURES:
        draw()
        plt.savefig(folder / f"gallery_{draw.__name__}.png", dpi=130)
        plt.close()


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "docs" / "figures")
