"""Reading a file of bounded size in any encoding, and writing one that appears whole or never."""

import codecs
import os
import secrets
import shutil
import stat
from collections.abc import Callable
from pathlib import Path

PathLike = str | os.PathLike[str]

MAX_BYTES = 2 * 2**30

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: PathLike, limit: int = MAX_BYTES) -> bytes:
    """The content of a file or a pipe, refused before it is read if it is too large."""
    file = Path(path).expanduser()
    status = file.stat()
    too_large = ValueError(
        f"{path} is larger than the limit of {limit / 2**20:,.0f} MiB. Keep fewer rows or assets."
    )
    if status.st_size > limit:
        raise too_large
    if stat.S_ISCHR(status.st_mode):
        raise ValueError(f"{path} is a device, not a file.")
    chunks, size = [], 0
    with file.open("rb") as stream:
        while chunk := stream.read(max(status.st_size, 2**20)):
            chunks.append(chunk)
            if (size := size + len(chunk)) > limit:
                raise too_large
    return b"".join(chunks)


def decode(content: bytes, path: PathLike, encoding: str | None = None) -> tuple[str, str]:
    """The text with plain line ends, and its encoding: as marked, else UTF-8, else Windows-1252."""
    candidates = [encoding] if encoding else [marked_encoding(content), "cp1252"]
    for candidate in candidates:
        try:
            text = content.decode(candidate)
        except LookupError:
            raise ValueError(
                f"There is no encoding {candidate!r}. Try 'utf-8' or 'cp1252'."
            ) from None
        except UnicodeDecodeError:
            continue
        if "\0" not in text[:4096]:
            if "\r" in text:
                text = text.replace("\r\n", "\n").replace("\r", "\n")
            return text.removeprefix("\ufeff").rstrip("\x1a"), candidate
    raise ValueError(
        f"{path} is not text in {' or '.join(candidates)}. Save it as UTF-8, or name its encoding "
        "with encoding= (--encoding)."
    )


def marked_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 without a mark shows in its zero bytes.
    head = content[:512]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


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
