"""Keeping the sums of unfinished passes on disk, so that an interrupted run can resume.

A file's name is a hash of the inputs, the options, the pass and geoquad's version. So a
checkpoint is used only for the very work that wrote it, and any other is ignored.
"""

import hashlib
import json
import os
import pickle
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from geoquad._base.errors import GeoquadError
from geoquad._base.termination import removed_on_termination
from geoquad._base.version import __version__
from geoquad._streaming.sums import Key, Sums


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

    def load(self, path: Path) -> Sums:
        """Return the sums so far; none if the file is absent or bad."""
        with (
            suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile),
            np.load(path) as file,
        ):
            keys = (
                Key(name, how, tuple(node), work)
                for name, how, node, work in json.loads(str(file["keys"]))
            )
            return {key: file[f"arr_{number}"] for number, key in enumerate(keys)}
        return {}

    def save(self, path: Path, sums: Sums) -> None:
        """Replace a pass's file."""
        draft = path.with_suffix(".draft.npz")
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with removed_on_termination(draft):
                np.savez(draft, *sums.values(), keys=json.dumps(list(sums)))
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
