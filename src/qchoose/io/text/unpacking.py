"""The files behind a path: itself, or those in a folder or an archive, within one size limit."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from qchoose.io.text import files as text_files
from qchoose.io.text.files import PathLike, read_bytes

ZIP_MARK = b"PK\x03\x04"
_STREAMS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\0": lzma.open,
}
_DAMAGE = (
    OSError,
    ValueError,
    EOFError,
    RuntimeError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)
_NO_DATA = ("readme", "license", "licence", "meta.", "thumbs.db", "desktop.ini", ".", "~$")


class File(NamedTuple):
    name: str
    content: bytes


def files_at(path: PathLike, limit: int | None = None) -> Iterator[File]:
    """Each data file, unpacked. Together they stay below the limit."""
    limit, folder = limit or text_files.MAX_BYTES, Path(path).expanduser()
    paths: list[PathLike] = [path]
    if folder.is_dir():
        paths = [p for p in sorted(folder.iterdir()) if p.is_file() and _is_data(p.name)]
    room = _Room(limit, str(path))
    for own in paths:
        yield from _unpacked(File(str(own), read_bytes(own, limit)), room)


def only_file(path: PathLike, limit: int | None = None) -> File:
    files = list(files_at(path, limit))
    # KONECT's archives call their edge list out.NAME.
    files = [file for file in files if PurePosixPath(file.name).name.startswith("out.")] or files
    if len(files) != 1:
        names = [PurePosixPath(file.name).name for file in files[:5]]
        raise ValueError(f"{path} holds {len(files)} data files {names}. Give one, unpacked.")
    return files[0]


def is_workbook(content: bytes) -> bool:
    """Also for a damaged zip, which is more often a workbook than not."""
    if not content.startswith(ZIP_MARK):
        return False
    try:
        return "[Content_Types].xml" in zipfile.ZipFile(io.BytesIO(content)).namelist()
    except _DAMAGE:
        return True


class _Refusal(ValueError):
    """Ours, as against the errors that a damaged archive gives."""


class _Room:
    def __init__(self, limit: int, source: str) -> None:
        self._left, self._limit, self._source = limit, limit, source

    def check(self, size: int) -> None:
        if size > self._left:
            raise _Refusal(
                f"{self._source} unpacks to more than the limit of {self._limit / 2**20:,.0f} MiB. "
                "Keep fewer rows or assets."
            )

    def take(self, size: int) -> None:
        self.check(size)
        self._left -= size

    def read(self, opened: Callable[[], IO[bytes] | io.BufferedIOBase]) -> bytes:
        """Measure a stream first, so that one past the limit takes no memory."""
        size = 0
        with opened() as stream:
            while chunk := stream.read(2**22):
                self.check(size := size + len(chunk))
        with opened() as stream:
            return stream.read()


def _unpacked(file: File, room: _Room, depth: int = 0) -> Iterator[File]:
    name, content = file
    opener = next((own for mark, own in _STREAMS.items() if content.startswith(mark)), None)
    if content[:3] == b"BZh" and content[4:10] == b"1AY&SY":
        opener = bz2.open
    is_zip = content.startswith(ZIP_MARK) and not is_workbook(content)
    is_tar = content[257:262] == b"ustar"
    if not (opener or is_zip or is_tar):
        room.take(len(content))
        yield file
        return
    if depth > 2:
        raise _Refusal(f"{name} is an archive within archives. Unpack it first.")
    try:
        for member in _members(file, opener, is_zip, room):
            yield from _unpacked(member, room, depth + 1)
    except _Refusal:
        raise
    except _DAMAGE as error:
        raise ValueError(
            f"{name} is a damaged or locked archive ({error}). Fetch it again."
        ) from None


def _members(
    file: File, opener: Callable[[io.BytesIO], io.BufferedIOBase] | None, is_zip: bool, room: _Room
) -> Iterator[File]:
    name, content = file
    if opener is not None:
        yield File(name, room.read(lambda: opener(io.BytesIO(content))))
    elif is_zip:
        archive = zipfile.ZipFile(io.BytesIO(content))
        for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
            if not entry.is_dir() and _is_data(entry.filename):
                yield File(f"{name}/{entry.filename}", room.read(partial(archive.open, entry)))
    else:
        with tarfile.open(fileobj=io.BytesIO(content)) as bundle:
            for member in bundle:
                if member.isfile() and _is_data(member.name):
                    room.check(member.size)
                    stream = bundle.extractfile(member)
                    yield File(f"{name}/{member.name}", stream.read() if stream else b"")


def _is_data(name: str) -> bool:
    path = PurePosixPath(name.lower())
    is_document = path.suffix in (".md", ".pdf", ".png", ".py", ".ipynb", ".html")
    return not (is_document or path.name.startswith(_NO_DATA) or "__macosx" in path.parts)
