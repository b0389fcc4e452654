"""The commands and their options. Each imports its work only when it runs, so help is instant."""

import io
import sys
from typing import Any

import click

from geoquad._base.version import __version__
from geoquad._cli import options
from geoquad._cli.command import Command, Result
from geoquad._fitting.options import FOLD_NAMES, FitOptions, InversionOptions


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="geoquad")
def cli() -> None:
    """Turn scattered measurements on a sphere into quadrature rules, models and maps."""


cli.command_class = Command


def main() -> None:
    """Run the program."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A console may lack a file's characters.
            stream.reconfigure(errors="replace")
    cli(prog_name="geoquad")


@cli.command()
@click.option(
    "--out",
    default="geoquad-demo",
    show_default=True,
    metavar="DIR",
    help="The folder to write to.",
)
def demo(out: str) -> Result:
    """Fit a sample of the bundled MF7 field, and map it."""
    from geoquad._cli.demo import run

    return run(out)


@cli.command()
@options.together(options.files, options.component, options.data, options.errors, options.layout)
@options.together(options.region, options.covariates)
def info(**given: Any) -> Result:
    """Describe data and the highest degree that their sites resolve, or a model and its mean."""
    from geoquad._cli.info import run

    return run(**given)


@cli.command()
@click.option(
    "--degree",
    type=int,
    help="The degree to integrate exactly. By default the highest with stable weights.",
)
@click.option(
    "--method",
    type=click.Choice(["lsq", "rec", "nonnegative"]),
    default="lsq",
    show_default=True,
    help="lsq and rec find the same weights; nonnegative allows none below zero.",
)
@click.option(
    "--measure",
    type=click.Choice(["uniform", "voronoi", "triangles"]),
    default="uniform",
    help="Keep the weights close to uniform, or to each site's Voronoi area.",
    show_default=True,
)
@click.option(
    "--diagnose", is_flag=True, help="Also find the mesh norm, eigenvalues and Lebesgue constant."
)
@click.option("--out", metavar="FILE", help="Save the rule (.nc), or its weights (.csv).")
@options.together(options.files, options.component, options.data, options.errors, options.layout)
def weights(**given: Any) -> Result:
    """Find an exact quadrature rule; with --variable, also its mean and the mean's error."""
    from geoquad._cli.weights import run

    return run(**given)


@cli.command()
@click.option(
    "--degree", type=int, help="The highest degree. By default, chosen from the data's spectrum."
)
@options.flags(FitOptions)
@click.option(
    "--folds",
    type=click.Choice(FOLD_NAMES),
    default="auto",
    show_default=True,
    help="auto estimates the spectrum. The others cross-validate, holding out single sites, "
    "10-degree blocks or pieces of track.",
)
@click.option("--curve", is_flag=True, help="Print the error of each candidate degree.")
@click.option("--rule", metavar="FILE", help="Reuse a rule from geoquad weights.")
@click.option("--units", help="The values' units, in place of the file's.")
@click.option("--out", metavar="FILE", help="Save the model (.nc).")
@click.option(
    "--map",
    "figure",
    metavar="FILE",
    help="Draw data, reconstruction and error; or, of vectors, the field (.png, .pdf, .svg).",
)
@click.option("--outliers", metavar="FILE", help="With --robust, save the outliers (.csv, .nc).")
@options.together(
    options.output_format,
    options.files,
    options.component,
    options.subtract,
    options.data,
    options.vector,
    options.altitude_name,
)
@options.together(options.region, options.errors, options.layout, options.large, options.series)
@options.together(options.body, options.figure, options.panels)
def fit(**given: Any) -> Result:
    """Fit a spherical-harmonic model to one variable, or to horizontal vectors."""
    from geoquad._cli.fit import run

    return run(**given)


@cli.command()
@click.option("--robust", is_flag=True, help="Find outliers and leave them out.")
@click.option(
    "--potential",
    is_flag=True,
    help="Take the values as a gravity or magnetic field, and use their heights.",
)
@click.option(
    "--altitude", type=float, metavar="KM", help="With --potential, one height for all the sites."
)
@options.covariates
@click.option(
    "--transform",
    default="auto",
    show_default=True,
    type=options.number_or_text,
    metavar="NAME|EXPONENT",
    help="For skewed data: auto, none, log, sqrt or a Box-Cox exponent from 0 to 1.",
)
@click.option(
    "--max-distance", type=float, metavar="KM", help="Cover just the places so near a site."
)
@click.option(
    "--times/--no-times",
    default=True,
    show_default=True,
    help="Use the file's times, to separate a transient component from the static map.",
)
@click.option("--units", help="The values' units, in place of the file's.")
@click.option("--out", metavar="FILE", help="Save the field (.nc).")
@click.option(
    "--map", "figure", metavar="FILE", help="Draw data, map and error (.png, .pdf, .svg)."
)
@click.option("--outliers", metavar="FILE", help="With --robust, save the outliers (.csv, .nc).")
@options.together(options.files, options.component, options.subtract, options.data)
@options.together(options.region, options.errors, options.layout, options.series)
@options.together(options.altitude_name, options.body, options.figure, options.panels)
def krige(**given: Any) -> Result:
    """Interpolate one variable by kriging, with uncertainties, globally or in a small survey."""
    from geoquad._cli.krige import run

    return run(**given)


@cli.command()
@click.argument("model")
@click.option(
    "--at",
    metavar="FILE",
    help="Evaluate at this file's sites, radii and times. A grid gives a grid.",
)
@click.option("--grid", type=float, metavar="DEGREES", help="Evaluate on a grid of this spacing.")
@options.together(options.grid_extent, options.region, options.covariates)
@click.option(
    "--blank/--no-blank",
    default=True,
    show_default=True,
    help="Put NaN in a grid outside the data coverage.",
)
@click.option("--out", required=True, metavar="FILE", help="Where to write (.nc or .csv).")
@options.together(options.any_component, options.subtract, options.field, options.data)
@options.together(options.errors, options.layout, options.altitude_name)
def evaluate(**given: Any) -> Result:
    """Evaluate MODEL (a file, igrf14 or mf7) at sites or on a grid."""
    from geoquad._cli.evaluate import run

    return run(**given)


@cli.command()
@click.option("--degree", type=int, required=True, help="The highest internal degree.")
@options.flags(InversionOptions)
@click.option(
    "--residuals",
    multiple=True,
    metavar="FILE",
    help="Save the residuals by component, latitude and time, as .csv or a figure. May repeat.",
)
@options.body
@click.option(
    "--compare", metavar="MODEL", help="Print the difference from igrf14 or a model file."
)
@click.option("--units", metavar="nT|nT/yr", help="The data's units, in place of the file's.")
@click.option("--out", metavar="FILE", help="Save the model (.shc or .nc).")
@options.together(
    options.output_format, options.files, options.subtract, options.data, options.errors
)
@options.together(options.magnetic_data, options.layout, options.geodetic_data, options.large)
def invert(**given: Any) -> Result:
    """Find Gauss coefficients from magnetic vectors at their true radius."""
    from geoquad._cli.invert import run

    return run(**given)


@cli.command()
@click.argument("models", nargs=-1, required=True, metavar="MODEL...")
@click.option("--at", required=True, metavar="FILE", help="The station's vectors, or their rates.")
@click.option("--out", required=True, metavar="FILE", help="The figure (.png, .pdf or .svg).")
@click.option("--title", help="The title. By default, the station's place.")
@options.together(options.data, options.layout, options.geodetic_data)
def station(**given: Any) -> Result:
    """Draw one observatory's series beside those of magnetic models."""
    from geoquad._cli.station import run

    return run(**given)


@cli.command("map")
@click.option("--out", required=True, metavar="FILE", help="The figure (.png, .pdf or .svg).")
@click.option(
    "--show",
    type=click.Choice(
        [
            "values",
            "coverage",
            "uncertainty",
            "standard-error",
            "smoothness",
            "spectrum",
            "learned-spectrum",
            "variogram",
        ]
    ),
    default="values",
    show_default=True,
    help="What to draw of a model.",
)
@click.option("--model", metavar="FILE", help="Draw the data's residuals from this scalar model.")
@options.together(click.argument("files", nargs=-1, required=True, metavar="MODEL_OR_DATA..."))
@options.together(
    options.any_component, options.subtract, options.figure, options.colour_bar, options.field
)
@options.covariates
@options.together(
    options.region,
    options.data,
    options.vector,
    options.errors,
    options.layout,
    options.altitude_name,
)
def draw(**given: Any) -> Result:
    """Draw data, a rule's weights, or a model (a file, igrf14 or mf7)."""
    from geoquad._cli.draw import run

    return run(**given)
