"""Reading a file of bounded size as text, in whatever encoding it was saved."""

import codecs
import os
import stat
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
