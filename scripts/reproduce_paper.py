"""Repeat Le Gia and Mhaskar's experiments, and write docs/paper.md with its figures.

Run: python scripts/reproduce_paper.py [--quick] [--out DIR]
"""

import argparse
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from paper import experiments, printed

import geoquad as gq

INTRODUCTION = """# Reproducing Le Gia and Mhaskar (2008)

The numerical experiments of [Le Gia and Mhaskar (2008)](references.md), repeated with geoquad. The
tables and figures are numbered as theirs are. Each cell gives our value, then the
published one in brackets. `python scripts/reproduce_paper.py` writes this page; {sizes}.
"""


def beside(ours: Iterable[float], theirs: Iterable[float], formats: Sequence[str]) -> list[str]:
    """Return cells that hold our value and the published one."""
    return [f"{a:{form}} ({b:{form}})" for a, b, form in zip(ours, theirs, formats, strict=False)]


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Return a Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def figure_1(folder: Path) -> str:
    """Draw the errors on the circle."""
    results = {order: experiments.figure_1(order) for order in (1, 4, 5)}
    figure, axes = plt.subplots(1, 2, figsize=(7.2, 2.6), sharey=True, layout="constrained")
    for ax, order, title in zip(
        axes, (1, 4), ("Fourier projection", "Localized, $h_4$"), strict=True
    ):
        ax.semilogy(results[order][0] / np.pi, results[order][1], linewidth=0.6)
        ax.set(title=title, xlabel="$x / \\pi$", xlim=(0, 2), ylim=(1e-6, 1))
    axes[0].set_ylabel("Absolute error")
    figure.savefig(folder / "paper_circle.png", dpi=130)
    rows = [
        [name, *beside(results[order][2], printed.FIGURE_1[key], [".4f", ".2f"])]
        for name, order, key in [
            ("Projection", 1, "projection"),
            ("h₄", 4, "summability"),
            ("h₅", 5, "summability"),
        ]
    ]
    return f"""## Figure 1: localization on the circle

Degree 31 for |cos x|^¼, from 128 equally spaced samples.

![Errors of the projection and of the localized operator](figures/paper_circle.png)

{table(["Operator", "Largest error on [3π/4, 5π/4]", "% of errors below 1e-3"], rows)}

The projection matches. The authors do not name their filter; their values are near those of
h₄ and h₅.
"""


def table_1(quick: bool) -> str:
    """Tabulate Algorithm LSQ."""
    cases = [case for case in printed.TABLE_1 if not quick or case[1] <= 44]
    results = {case: experiments.table_1(*case, 2 if quick else 30) for case in cases}
    formats = [".0e", ".4g", ".2g", ".2g", ".0f", ".3g", ".2g", ".3g"]
    rows = [
        [*case, *beside(ours, printed.TABLE_1[case], formats)] for case, ours in results.items()
    ]
    refusals = "".join(
        f" In row {case}, {ours[-1]:.0f} samples carried no exact rule, and the means leave them "
        "out."
        for case, ours in results.items()
        if ours[-1]
    )
    header = ["M", "n", "Error", "Σ\\|w\\|", "min w", "max w", "Positive", "κ", "λ min", "λ max"]
    return f"""## Table 1: Algorithm LSQ

Means over samples of M random sites.{refusals}

{table(header, rows)}

- The caption gives the degree as n − 2, but also N = n², which is degree n − 1. We use n − 1, and
  that matches. The weights are scaled by √(4π), as the published ones are.
- Our error is the largest error in a harmonic's integral; theirs is a matrix norm.
  Both are at the level of rounding error.
- The published λ of row (32768, 64) are out of line with the rows above and below it.
- Where M is under twice N, the Gram matrix is nearly singular and a few samples dominate the means
  of κ and Σ|w|. Those differ from one set of 30 samples to the next.
"""


def table_2(quick: bool) -> str:
    """Tabulate Algorithm REC."""
    degrees = list(printed.TABLE_2)[: 2 if quick else None]
    rows = [
        [n, *beside(experiments.table_2(n), printed.TABLE_2[n], [".0e", ".3e", ".3e", ".5f"])]
        for n in degrees
    ]
    return f"""## Table 2: Algorithm REC

8,192 dyadic sites, with the triangles' areas as the measure. Weights are scaled by 4π.

{table(["n", "Error", "min w", "max w", "Σw"], rows)}

- Our error does not grow, because we orthogonalise
  [a whole degree at a time](method.md#quadrature).
- The largest weight is within about 1%. At these degrees a weight is close to its triangle's area,
  and with geodesic midpoints the smallest area is 1.2e-3. So the published minimum weight cannot
  come from this triangulation.
- Step 3 of the published algorithm omits the factor ν({{ξ}}), which we include.
"""


def table_3(others: dict[str, float]) -> str:
    """Tabulate the largest errors."""
    rows = [
        [n, *beside(experiments.table_3(n), theirs, [".4f", ".4f", ".1e", ".1e"])]
        for n, theirs in printed.TABLE_3.items()
    ]
    return f"""## Table 3: errors on the sphere and on a cap

The function g₁ on Driscoll–Healy grids.

{table(["n", "Sphere, h₁", "Sphere, h₅", "Cap, h₁", "Cap, h₅"], rows)}

The largest errors are taken over random test points, and differ with them. On the cap h₅ does
better than published, and more so as n grows. Their column falls as for a less smooth filter:
h₃ gives {others["h3 on the cap"]:.1e} at n = 255.
"""


def table_4(others: dict[str, float]) -> str:
    """Tabulate the shares of small errors."""
    rows = [
        [*key, *beside(ours, printed.TABLE_4[key], [".1f"] * 9)]
        for key, ours in experiments.table_4().items()
    ]
    return f"""## Table 4: the percentage of small errors

Per cent of 20,000 test points with an error below each limit, at degree 63 from 65,536 random
sites. S1 and S5 are σ₆₃ with h₁ and h₅; LS is least squares.

{table(["", "", *(f"1e-{x}" for x in range(10, 1, -1))], rows)}

- The S1 rows match within a point.
- Our least squares is as good as S1; theirs is up to seven points better. These percentages
  vary with the degree: at degree 64, {others["degree 64"]:.1f}% of g₁'s errors are below 1e-4.
- The S5 rows differ both ways: ours are better far from a singularity, and worse near one. That
  is how a narrower, smoother taper behaves. Their h₅ is 1 up to 0.6; a quartic taper that
  starts at ½ puts {others["wider filter"]:.1f}% of g₄'s errors below 1e-5.
  We keep h₅ as they define it.
"""


def table_5(quick: bool) -> str:
    """Tabulate the response to noise."""
    results = experiments.table_5(5 if quick else 50)
    rows = [
        [name, *beside(ours, printed.TABLE_5[name], [".1f"] * 8), f"{ours[-1]:.2e}"]
        for name, ours in results.items()
    ]
    limits = [f"Uniform 1e-{x}" for x in (5, 4, 3, 2)] + [
        f"Normal 1e-{x}" for x in (3, 2.75, 2.5, 2.25)
    ]
    return f"""## Table 5: noise

Pure noise of size 0.01. Per cent of test points whose absolute error, averaged over the
repetitions, is below each limit.

{table(["", *limits, "RMS, normal"], rows)}

- For normal noise, S1 and S5 are near the published values.
- Least squares is not noisier than S1, and cannot be: both reproduce degree 63, and by the
  Gauss–Markov theorem least squares has the least variance of all such operators. S5 is
  less noisy than either, because it damps the high degrees.
- The published S1 and S5 for uniform noise fall tenfold with each limit, as the errors of a single
  trial do. A mean of 50 absolute errors is almost never that small.
"""


def geomagnetism(folder: Path) -> str:
    """Run the coefficient test, and draw the MAGSAT figure."""
    (exact, largest), (short, _) = (experiments.coefficient_test(degree) for degree in (180, 178))
    data, model = experiments.magsat()
    axes = gq.plot_fit(
        data,
        model=model,
        residuals="log",
        title="Simulated MAGSAT-style grid: MF7 at 450 km, plus noise",
    )
    axes[0].figure.savefig(folder / "paper_magsat.png", dpi=130)
    return f"""## The lithospheric coefficients

MF4 is not available, so **MF7 truncated to degrees 16–90 stands in for it**. From 131,072
dyadic sites and a rule of degree 180, the coefficients are recovered within {exact:.1e}
({printed.MF4_ERROR:.1e}); the largest is {largest:.2f}. The authors' rule
of degree 178 is not exact for the products of degree 180 that the test integrates,
and gives an error of {short:.0e}.

## The MAGSAT figure

The original data are not available, so **this grid is simulated**, on the same 90 × 91 sites (each
pole 90 times). It shows σ₂₂ with h₇ of the east component, from a rule of degree 44 with error
{model.report and model.report.quadrature_error:.0e}. MF7 has no power below degree 16, and σ₂₂
tapers from degree 13, so it keeps only the broadest features.

![Data, reconstruction and error](figures/paper_magsat.png)
"""


def main() -> None:
    """Write the page."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="fewer rows and repetitions")
    parser.add_argument("--out", type=Path, default=Path(__file__).resolve().parents[1] / "docs")
    arguments, start = parser.parse_args(), time.perf_counter()
    (figures := arguments.out / "figures").mkdir(parents=True, exist_ok=True)
    plt.switch_backend("agg")
    quick, others = arguments.quick, experiments.other_choices()
    sections = [
        figure_1(figures),
        table_1(quick),
        table_2(quick),
        table_3(others),
        table_4(others),
        table_5(quick),
        geomagnetism(figures),
    ]
    minutes = (time.perf_counter() - start) / 60
    sizes = (
        "this copy is a reduced run"
        if quick
        else f"with the published sizes and\nrepetitions it took {minutes:.0f} minutes on the "
        "[benchmark machine](benchmarks.md)"
    )
    (arguments.out / "paper.md").write_text(
        "\n".join([INTRODUCTION.format(sizes=sizes), *sections]), "utf-8"
    )
    print(f"Wrote {arguments.out / 'paper.md'} in {minutes:.1f} minutes.")


if __name__ == "__main__":
    main()
