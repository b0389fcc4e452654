"""Time geoquad beside other codes, and print the tables of docs/benchmarks.md.

Run: python scripts/benchmark.py [SECTION...], with the `peers` extra and an idle machine.
"""

import argparse
import platform
from importlib.metadata import version

from benchmarks import (
    analysis,
    fields,
    files,
    holdout,
    kriging,
    magnetic,
    potential,
    transforms,
    workloads,
)
from benchmarks.timing import THREADS

SECTIONS = {
    "transforms": transforms.transforms,
    "threads": transforms.threads,
    "least-squares": transforms.least_squares,
    "quadrature": transforms.quadrature,
    "large-rules": transforms.large_rules,
    "highest-degree": workloads.highest_degree,
    "tolerances": workloads.tolerances,
    "grids": workloads.grids,
    "sea-surface": workloads.sea_surface,
    "many-fields": workloads.many_fields,
    "direct-sum": transforms.direct_sum,
    "chaosmagpy": magnetic.against_chaosmagpy,
    "lithosphere": magnetic.lithosphere,
    "splines": magnetic.splines,
    "missions": magnetic.missions,
    "reading": files.reading,
    "streaming": files.streaming,
    "billion-rows": workloads.billion_rows,
    "first-fit": workloads.first_fit,
    "commands": files.commands,
    "holdout": holdout.holdout,
    "heaton": kriging.heaton,
    "skewed": kriging.skewed,
    "intervals": kriging.intervals,
    "large-kriging": kriging.large,
    "potential": potential.accuracy,
    "large-potential": potential.speed,
    "regional-means": analysis.regional_means,
    "local-spectra": analysis.local_spectra,
    "vector-least-squares": fields.vector_least_squares,
    "vector-holdout": fields.vector_holdout,
    "gravity": fields.gravity,
}


def main() -> None:
    """Run the sections named, or all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    chosen = parser.parse_args().sections or list(SECTIONS)
    if unknown := set(chosen) - set(SECTIONS):
        parser.error(f"no section {min(unknown)}; choose from {', '.join(SECTIONS)}")
    names = ("numba", "numpy", "ducc0", "pyshtools", "chaosmagpy", "gpboost", "harmonica")
    print(
        f"{THREADS} threads, {platform.machine()}, Python {platform.python_version()},",
        ", ".join(f"{name} {version(name)}" for name in names),
        "\n",
    )
    for name in chosen:
        print(f"## {name}\n", flush=True)
        SECTIONS[name]()


if __name__ == "__main__":
    main()
