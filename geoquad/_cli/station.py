"""``geoquad station``."""

from typing import Any

from geoquad._cli.command import Result
from geoquad._cli.inputs import take_request
from geoquad._cli.outputs import check_outputs, prepare_figure, save_figure
from geoquad._files.coefficients.read_model import as_reference
from geoquad._files.measurements.paths import expand
from geoquad._files.measurements.read import read_request
from geoquad._models.fit_report import summary


def run(*, models: tuple[str, ...], at: str, out: str, title: str | None, **given: Any) -> Result:
    """Draw one station's series beside some models'."""
    paths, request = expand(at), take_request(given, "vectors")
    written = check_outputs([*paths, *models, request.index], out)
    prepare_figure(out, {})
    from geoquad._maps.magnetic_figures import plot_station

    data = read_request(paths, request)
    save_figure(plot_station(data, *filter(None, map(as_reference, models)), title=title), out)
    facts = {"sites": len(data.sites), "dropped": data.dropped}
    rows = {"sites": "{sites:,} used, {dropped:,} dropped".format(**facts)}
    return Result(summary(rows), facts, data.notes, written)
