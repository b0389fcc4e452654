"""Writing a command's files: checked before any work, and written atomically."""

import shlex
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from geoquad._base.errors import GeoquadError
from geoquad._files.atomic import check_destination, replacing


def check_outputs(inputs: Iterable[Path | str | None], *outputs: str | None) -> list[str]:
    """Before any work, refuse outputs that cannot be written or would replace an input."""
    taken = {Path(path).resolve() for path in inputs if path}
    wanted = [path for path in outputs if path]
    for path in wanted:
        if (target := check_destination(path)) in taken:
            raise GeoquadError(f"{path} is also an input or another output. Choose another name.")
        taken.add(target)
    return wanted


@contextmanager
def after_saving(path: str | None) -> Iterator[None]:
    """Run the steps after a model is saved, and say in any error that it was saved."""
    try:
        yield
    except (GeoquadError, MemoryError) as error:
        if path is None:
            raise
        cause = error if isinstance(error, GeoquadError) else "Out of memory."
        raise GeoquadError(f"{cause} The model itself was saved, as {path}.") from None


def command_line() -> str:
    """Return the command, for a model to record."""
    return shlex.join(["geoquad", *sys.argv[1:]])[:4000]


def prepare_figure(path: str | None, drawing: dict[str, Any]) -> None:
    """Check a figure's format and options, and draw without a display."""
    if path is None:
        return
    if Path(path).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise GeoquadError(f"Cannot tell how to write {path}. End the name in .png, .pdf or .svg.")
    import matplotlib as mpl

    mpl.use("agg")
    from geoquad._maps.colours import check_colours
    from geoquad._maps.style import as_inches
    from geoquad._maps.views import View

    centre = drawing.get("central_longitude"), drawing.get("central_latitude")
    View.chosen(drawing.get("projection"), centre, drawing.get("extent"), "lonlat")
    check_colours(drawing.get("scale"), drawing.get("limits"), drawing.get("cmap"))
    as_inches(drawing.get("width", "single"))


def save_figure(axes: Any, path: str) -> None:
    """Save the figure that holds some axes, at its own size, with fonts that journals accept."""
    import matplotlib.pyplot as plt
    import numpy as np

    from geoquad._maps.style import DPI, house_style

    figure = np.ravel(axes)[0].figure
    with (
        house_style(),
        plt.rc_context({"pdf.fonttype": 42, "savefig.bbox": "standard"}),
        replacing(path) as draft,
    ):
        figure.savefig(draft, dpi=DPI)
    plt.close(figure)
