"""Writing files so that a failure leaves the old one as it was."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from geoquad._base.errors import GeoquadError
from geoquad._base.termination import removed_on_termination
from geoquad._files.content import PathLike, as_path


def check_destination(path: PathLike) -> Path:
    """Return where a file would go, or raise if it plainly cannot be written."""
    target = as_path(path).resolve()
    if not target.parent.is_dir():
        raise GeoquadError(
            f"Cannot write {path}: the folder {target.parent} does not exist. Create it."
        )
    if target.exists() and not target.is_file():
        raise GeoquadError(f"Cannot write {path}: it is a folder or a device. Name a file.")
    if not os.access(target.parent, os.W_OK) or (
        target.exists() and not os.access(target, os.W_OK)
    ):
        raise GeoquadError(f"Cannot write {path}: permission denied. Choose another place.")
    return target


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a draft's path, with the same ending. It replaces `path` if the block succeeds."""
    target = check_destination(path)
    draft = target.with_name(f".draft-{secrets.token_hex(6)}{as_path(path).suffix}")
    try:
        with removed_on_termination(draft):
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        raise GeoquadError(
            f"Cannot write {path}: {error.strerror or error}. Check the space and permissions "
            "there."
        ) from None
    finally:
        draft.unlink(missing_ok=True)
