"""Keeping the sums of unfinished passes on disk, so that an interrupted run can go on.

A file's name is a hash of the inputs, the options, the pass and geoquad's version. So a
checkpoint is used only for the very work that wrote it, and any other is ignored.
"""

import hashlib
import os
import pickle
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from geoquad._base.errors import GeoquadError
from geoquad._base.version import __version__
from geoquad._streaming.sums import Sums


class Checkpoints:
    """The checkpoints of one set of inputs. If `held`, their owner clears them, and no fit does."""

    def __init__(self, folder: Path, inputs: object, *, held: bool = False) -> None:
        existing = next(place for place in (folder, *folder.absolute().parents) if place.exists())
        if not (existing.is_dir() and os.access(existing, os.W_OK)):
            raise GeoquadError(
                f"Cannot keep checkpoints in {folder}: {existing} is not a folder that can be "
                "written to. Choose another."
            )
        self._folder, self._inputs, self.held = folder, inputs, held
        self._used: list[Path] = []

    def path_for(self, work: object) -> Path:
        """Return the file for a pass, which `work` must describe in full."""
        digest = hashlib.sha256()
        pickler = pickle.Pickler(_Hashing(digest))
        pickler.fast = True  # No memo, which would depend on the identity of equal objects.
        pickler.dump((__version__, self._inputs, work))
        self._used.append(self._folder / f"geoquad-{digest.hexdigest()[:32]}.npz")
        return self._used[-1]

    def load(self, path: Path) -> tuple[int, Sums]:
        """Return the number of pieces done and their sums; nothing if the file is absent or bad."""
        with (
            suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile),
            np.load(path) as file,
        ):
            sums = dict(file)
            return int(sums.pop("pieces")), sums
        return 0, {}

    def save(self, path: Path, pieces: int, sums: Sums) -> None:
        """Replace a pass's file."""
        draft = path.with_suffix(".draft.npz")
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            np.savez(draft, pieces=pieces, **sums)  # type: ignore[arg-type]
            draft.replace(path)
        except OSError as error:
            raise GeoquadError(
                f"Cannot keep checkpoints in {self._folder}: {error.strerror}. Choose another "
                "folder."
            ) from None

    def clear(self) -> None:
        """Remove this run's files."""
        for path in self._used:
            path.unlink(missing_ok=True)


class _Hashing:
    def __init__(self, digest: "hashlib._Hash") -> None:
        self.write = digest.update
