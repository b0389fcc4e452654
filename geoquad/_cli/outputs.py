"""Writing a command's files: all of them, or none."""

import shlex
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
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
def drafts(*outputs: str | None) -> Iterator[list[Any]]:
    """Yield a draft's path for each output that is wanted. They replace the outputs at the end."""
    with ExitStack() as stack:
        yield [path and stack.enter_context(replacing(path)) for path in outputs]


def command_line() -> str:
    """Return the command, for a model to record."""
    return shlex.join(["geoquad", *sys.argv[1:]])[:4000]


def prepare_figure(path: str | None) -> None:
    """Check a figure's format, and draw without a display."""
    if path is None:
        return
    if Path(path).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise GeoquadError(f"Cannot tell how to write {path}. End the name in .png, .pdf or .svg.")
    import matplotlib as mpl

    mpl.use("agg")


def save_figure(axes: Any, path: Path) -> None:
    """Save the figure that holds some axes, at its own size, with fonts that journals accept."""
    import matplotlib.pyplot as plt
    import numpy as np

    from geoquad._maps.style import DPI, house_style

    figure = np.ravel(axes)[0].figure
    with house_style(), plt.rc_context({"pdf.fonttype": 42, "savefig.bbox": "standard"}):
        figure.savefig(path, dpi=DPI)
    plt.close(figure)
