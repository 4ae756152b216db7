"""Files that appear whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Callable
from pathlib import Path

from qchoose.io.text.decoding import PathLike


def write_atomically(path: PathLike, write: Callable[[Path], object]) -> None:
    """Let ``write`` fill a draft beside ``path``, then put the draft in its place."""
    target = Path(path).expanduser().resolve()
    check_writable(target)
    draft = target.with_name(f".{secrets.token_hex(8)}{target.suffix}")
    try:
        # The draft of a file that exists is private until it takes that file's mode.
        draft.touch(0o600 if target.exists() else 0o666, exist_ok=False)
        write(draft)
        with draft.open("rb+") as stream:
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def check_writable(path: PathLike) -> None:
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"The folder {target.parent} does not exist. Create it first.")
    if target.exists() and not target.is_file():
        raise OSError(f"{path} is not a regular file. Give a file's name.")
    if not os.access(target.parent, os.W_OK):
        raise PermissionError(f"The folder {target.parent} is not writable. Choose another.")
