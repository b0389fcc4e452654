"""``geoquad demo``."""

from dataclasses import asdict
from pathlib import Path

from geoquad._base.errors import GeoquadError
from geoquad._cli.command import Result
from geoquad._cli.outputs import check_outputs, prepare_figure, save_figure
from geoquad._files.coefficients.read_model import read_model
from geoquad._fitting.fit import fit
from geoquad._sites.sites import Sites

_SITES, _DEGREE, _ALTITUDE = 300_000, 150, 350


def run(out: str) -> Result:
    """Sample MF7's radial field at random sites, fit it, and write the model and the figure."""
    try:
        Path(out).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise GeoquadError(
            f"Cannot make the folder {out}: {error.strerror}. Choose another with --out."
        ) from None
    written = check_outputs([], str(Path(out, "model.nc")), str(Path(out, "figure.png")))
    prepare_figure(written[1], {})
    from geoquad._maps.fit_figure import plot_fit

    sites = Sites.random(_SITES, seed=0)
    values = read_model("mf7").component("radial", sites, altitude=_ALTITUDE)
    model = fit(sites, values, _DEGREE, name="Simulated radial field", units="nT")
    assert model.report is not None
    title = f"Simulated data: the MF7 lithospheric field at {_ALTITUDE} km"
    model.save(written[0])
    save_figure(plot_fit(sites, values, model=model, title=title, residuals="log"), written[1])
    return Result(f"{title}\n{model.report}", asdict(model.report), written=written)
