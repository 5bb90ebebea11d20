"""This module opens a data file: it unpacks it, and decodes it into UTF-8 lines or hands it to another library."""

import bz2
import codecs
import errno
import gzip
import importlib
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any

from arssn_bench.datasets import limits
from arssn_bench.datasets.messages import Progress, silent
from arssn_bench.datasets.readers.blocks import Reading
from arssn_bench.datasets.spec import DatasetSpec
from arssn_bench.errors import BenchError, InputError
from arssn_bench.shell import install_command

CHUNK_BYTES = 1 << 20
_MAX_LAYERS = 3

ZIP_MAGIC = b"PK\x03\x04"
_DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
_DAMAGED_PACKING = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError, OSError)
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WEB_PAGE = re.compile(rb"\s*<(!doctype|!--|\?xml|html|head|body|title|meta|script|h1|div|p>)", re.IGNORECASE)


@dataclass(frozen=True)
class SourceFile:
    """This holds a file's path, the options for reading it, and where its reader reports notes and progress."""

    path: Path
    spec: DatasetSpec
    reading: Reading
    progress: Progress

    def report(self, done: float, total: float | None) -> None:
        self.progress(f"Reading {self.path.name}", done, total)

    def quietly(self) -> "SourceFile":
        """Return a copy that reports no progress, for taking a look at the first rows."""
        return replace(self, progress=silent)

    def lines(self) -> Generator[tuple[int, str], None, None]:
        """Yield the number, counted from 1, and the text of each line that is not blank."""
        with closing(self.chunks()) as chunks:
            for first_line, chunk in chunks:
                text = chunk.decode(errors="replace").replace("\ufeff", "").replace("\u200b", "")
                for line in enumerate(text.split("\n"), first_line):
                    if line[1].strip():
                        yield line

    def chunks(self, member: str | None = None) -> Generator[tuple[int, bytes], None, None]:
        """Yield the file in chunks of whole lines, as pairs of the first line's number and the bytes in UTF-8.

        The first `skip_rows` lines are left out, and `member` names a file inside a zip archive. In a file that is read
        as UTF-8, invalid bytes are passed on unchanged.
        """
        skip = self.spec.skip_rows or 0
        with closing(_all_chunks(self, member)) as chunks:
            for line, chunk in chunks:
                if line > skip:
                    yield line, chunk
                elif rest := chunk.split(b"\n", min(skip + 1 - line, len(chunk)))[-1]:
                    yield skip + 1, rest


@contextmanager
def explaining(path: Path, kind: str | None) -> Iterator[None]:
    """Turn the error that a library raises on a damaged file into an InputError that names the file.

    `kind` is the name of the file's format, or None if it is the file's compression that is being read.
    """
    damage = Exception if kind else _DAMAGED_PACKING  # a format's reader raises almost any type
    try:
        yield
    except (BenchError, MemoryError):
        raise
    except damage as error:
        # Readers raise OSError for a damaged file too: with no number, or on seeking to an offset that can't be.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        cause = f"this is not a readable {kind} file" if kind else "the archive is cut off or damaged"
        raise InputError(f"{path}: {cause} ({error}).") from None


def is_web_page(head: bytes) -> bool:
    return _WEB_PAGE.match(head.removeprefix(codecs.BOM_UTF8)) is not None


@contextmanager
def unpacked(path: Path, *, member: str | None = None, enter_zip: bool = True) -> Iterator[tuple[Any, Any]]:
    """Open a file that may be compressed, and yield a stream of its unpacked content and the raw file.

    Compression is recognized by the first bytes. The raw file's position tells how far the reading has got. From a zip
    archive, `member` or else its only file is opened, unless `enter_zip` is false.
    """
    with ExitStack() as stack, explaining(path, None):
        file = stack.enter_context(path.open("rb"))
        stream: Any = file
        for _ in range(_MAX_LAYERS):
            head = stream.peek(8)
            if head.startswith(ZIP_MAGIC) and enter_zip:
                stream = _open_member(stack.enter_context(zipfile.ZipFile(stream)), member, path)
            elif magic := next((magic for magic in _DECOMPRESSORS if head.startswith(magic)), None):
                stream = _DECOMPRESSORS[magic](stream)
            else:
                break
            stack.enter_context(stream)
        yield stream, file


def _open_member(archive: zipfile.ZipFile, name: str | None, path: Path) -> Any:
    # Desktops add hidden files of their own.
    files = (member for member in archive.infolist() if not member.is_dir())
    members = [member for member in files if not PurePosixPath(member.filename).name.startswith(".")]
    matches = [member for member in members if name in (None, PurePosixPath(member.filename).name)]
    if len(matches) != 1:
        held = ", ".join(repr(member.filename) for member in members[:8]) or "nothing"
        if any(member.filename in ("[Content_Types].xml", "content.xml") for member in members):
            raise InputError(f"{path}: this is a spreadsheet or a document. Save it as CSV or .xlsx.")
        raise InputError(f"{path}: the archive should hold {name or 'one data file'}, but it holds {held}.")
    try:
        return archive.open(matches[0])
    except (RuntimeError, NotImplementedError) as error:
        raise InputError(f"{path}: the archive can't be read ({error}). Unpack it first.") from None


def _all_chunks(source: SourceFile, member: str | None) -> Generator[tuple[int, bytes], None, None]:
    path, size, line = source.path, source.path.stat().st_size, 1
    pending: list[bytes] = []
    with unpacked(path, member=member) as (stream, file):
        try:
            for piece in _with_plain_newlines(_as_utf8(stream, source.spec.encoding)):
                source.report(file.tell(), size)
                whole_lines, newline, rest = piece.rpartition(b"\n")
                if newline:
                    chunk = b"".join([*pending, whole_lines, newline])
                    yield line, chunk
                    line += chunk.count(b"\n")
                    pending.clear()
                pending.append(rest)
                if sum(map(len, pending)) > limits.MAX_LINE_BYTES:
                    raise InputError(
                        f"{path}, line {line}: the line is longer than the limit of {limits.MAX_LINE_BYTES >> 20} MB."
                    )
        except UnicodeError as error:
            raise InputError(
                f"{path}, line {line} or later: the text can't be decoded ({error}). Check `encoding:`."
            ) from None
    if last := b"".join(pending).rstrip(b"\x1a"):  # DOS ends a file with Ctrl-Z
        yield line, last + b"\n"


def _as_utf8(stream: io.BufferedIOBase, declared: str | None) -> Iterator[bytes]:
    piece = stream.read(max(CHUNK_BYTES, 4))
    encoding = next((name for mark, name in _MARKS.items() if piece.startswith(mark)), None)
    encoding = encoding or declared or _unmarked_encoding(piece)
    decoder = None if encoding == "utf-8" else codecs.getincrementaldecoder(encoding)()
    piece = piece.removeprefix(codecs.BOM_UTF8)
    while True:
        yield decoder.decode(piece).encode() if decoder else piece
        if not (piece := stream.read(CHUNK_BYTES)):
            break
    if decoder:
        yield decoder.decode(b"", final=True).encode()


def _unmarked_encoding(head: bytes) -> str:
    """Guess the encoding of text with no byte order mark. It is UTF-8 unless every other byte is zero, as in UTF-16."""
    head = head[:4096]
    even_zeros, odd_zeros = head[0::2].count(0), head[1::2].count(0)
    if odd_zeros > len(head) / 4 > 8 * even_zeros:
        return "utf-16-le"
    return "utf-16-be" if even_zeros > len(head) / 4 > 8 * odd_zeros else "utf-8"


def _with_plain_newlines(pieces: Iterator[bytes]) -> Iterator[bytes]:
    after_return = False
    for piece in filter(None, pieces):
        if after_return:
            piece = piece.removeprefix(b"\n")
        after_return = piece.endswith(b"\r")
        yield piece.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in piece else piece


def optional(module: str, package: str, path: Path, kind: str) -> Any:
    """Import and return the optional `module`, or raise InputError with the command that installs its `package`."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{path}: reading {kind} needs {package}. Install it with `{install_command(package)}`, "
            f"or every reader with `{install_command('.[formats]')}` in a clone of arssn-bench."
        ) from None
