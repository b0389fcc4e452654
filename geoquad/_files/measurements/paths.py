"""Which files a user means."""

import glob
from collections.abc import Iterable
from pathlib import Path

from geoquad._base.errors import GeoquadError
from geoquad._files.content import PathLike, as_path


def expand(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    """Return the files that paths and glob patterns name, each once."""
    found: dict[Path, Path] = {}
    for entry in paths if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]:
        path = as_path(entry)
        matches = (
            [path] if path.exists() else sorted(map(Path, glob.glob(str(path), recursive=True)))
        )
        if not matches:
            raise GeoquadError(f"{path}: no such file. Check the path.")
        if path.is_dir():
            raise GeoquadError(f"{path} is a folder. Name its files, for example as {path / '*'}.")
        found |= {match.resolve(): match for match in matches if not match.is_dir()}
    if not found:
        raise GeoquadError("No file was given. Name at least one.")
    return list(found.values())
