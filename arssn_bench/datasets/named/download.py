"""This module downloads a named set's file, which gets its real name only once it is whole and looks like data."""

import hashlib
import logging
import math
import os
import re
import zipfile
from pathlib import Path

from arssn_bench.datasets.cache import data_folder, exclusively, file_sha256
from arssn_bench.datasets.messages import Progress, without_password
from arssn_bench.datasets.named.registry import Entry
from arssn_bench.datasets.readers import streams
from arssn_bench.errors import BenchError, InputError
from arssn_bench.files import write_text

OFFLINE_CHOICES = (
    "Offline, `arssn-bench run demo` uses real data that needs no download, "
    "and `--stand-in` runs a config on generated data shaped like the paper's."
)
_LIBSVM_ROW = re.compile(rb"^[ \t]*[-+]?[0-9.]+[ \t]+(qid|[0-9]+):[-+0-9.]", re.MULTILINE)

_log = logging.getLogger("arssn_bench")


class DataUnavailable(BenchError):
    """A set's file is not here and can't be had. The message says how to supply it."""


def find_file(entry: Entry) -> Path | None:
    """Return the path of the set's file in the data folder, as published or unpacked, or None if it is not there."""
    unpacked = [name.rsplit(".", 1)[0] for name in entry.file_names if name.endswith((".bz2", ".xz"))]
    return next((path for name in (*entry.file_names, *unpacked) if (path := data_folder() / name).is_file()), None)


def _receipt(sha256: str) -> Path:
    """Return the path of the file whose existence shows that content with this hash came from its publisher."""
    return data_folder() / "cache" / "origins" / sha256


def report_wrong_shape(path: Path, sha256: str, wrong_shape: str) -> None:
    """Report that a named set's file does not have the expected shape.

    Raise BenchError if we downloaded this content from its publisher. Only warn if it came from a mirror or by hand.
    """
    if _receipt(sha256).exists():
        raise BenchError(
            f"{path} came from its publisher with the wrong shape: {wrong_shape}. "
            "Delete it to download it again, or use it as it is by giving its path."
        )
    _log.warning("%s has the wrong shape: %s. It is used, but not as the published data.", path, wrong_shape)


def ensure_file(entry: Entry, progress: Progress) -> Path:
    if not (path := find_file(entry)):
        with exclusively(entry.file_names[0], progress):
            path = find_file(entry) or _download(entry, progress)
    _warn_of_another_hash(path, entry)
    return path


def _download(entry: Entry, progress: Progress) -> Path:
    from arssn_bench.datasets.named.transfer import NotFound, Transfer, TransferFailed

    failures, failed_servers = [], set()
    for url in download_urls(entry):
        path = data_folder() / url.rsplit("/", 1)[1]
        transfer = Transfer(url, data_folder() / "cache" / "downloads" / path.name, progress)
        if transfer.server in failed_servers:
            continue
        try:
            transfer.run()
            if fault := _fault_in(transfer.partial, entry, transfer.length_was_checked, progress):
                transfer.discard()
                raise NotFound(fault)
            transfer.undo_content_encoding()
        except TransferFailed as error:
            failures.append(f"{without_password(url)}: {error}")
            if not isinstance(error, NotFound):
                failed_servers.add(transfer.server)
            continue
        if not _mirror():
            write_text(_receipt(file_sha256(transfer.partial)), url)
        transfer.move_to(path)
        return path
    raise DataUnavailable(
        f"Could not download {entry.name} from {'; nor from '.join(failures)}.\n"
        f"Get {entry.url} by other means and save it as {data_folder() / entry.file_names[0]}, "
        f"or set ARSSN_BENCH_MIRROR to a server that has it.\n{OFFLINE_CHOICES}"
    )


def _mirror() -> str:
    return os.environ.get("ARSSN_BENCH_MIRROR", "").strip().rstrip("/")


def download_urls(entry: Entry) -> list[str]:
    """Return the addresses of the set's file, in the order in which they are tried.

    A mirror, if one is set, replaces the publisher. A publisher's plain HTTP address is followed by its HTTPS form,
    since plain HTTP may be closed, or blocked by the network.
    """
    assert entry.url is not None
    published = entry.url.rsplit("/", 1)[0]
    folders = [_mirror()] if _mirror() else dict.fromkeys([published, re.sub("^http:", "https:", published)])
    return [f"{folder}/{name}" for folder in folders for name in entry.file_names]


def _fault_in(path: Path, entry: Entry, length_was_checked: bool, progress: Progress) -> str | None:
    """Return the reason why the downloaded file can't be the set's data, or None if it looks sound.

    The file is read through, since only that shows an archive to be undamaged. Rows that we never use are skipped if
    `length_was_checked`, which means that every byte is known to have arrived.
    """
    size = path.stat().st_size
    lines_left = entry.rows if entry.first_rows_only and length_was_checked else math.inf
    try:
        with streams.unpacked(path, enter_zip=False) as (stream, file):
            last = head = stream.read(4096)
            if head.startswith(streams.ZIP_MAGIC):
                with zipfile.ZipFile(stream) as archive:
                    return None if archive.testzip() is None else "the archive that arrived is damaged"
            if streams.is_web_page(head):
                return "the server sent a web page instead of the data (an error, or a network's login page)"
            if not head.strip():
                return "the server sent an empty file"
            if path.suffix == ".zip" or not _LIBSVM_ROW.search(head):
                return f"the server sent something other than the data, starting {head[:40]!r}"
            while (lines_left := lines_left - last.count(b"\n")) > 0 and (piece := stream.read(streams.CHUNK_BYTES)):
                last = piece
                progress(f"Checking {path.name}", file.tell(), size)
            if stream is file and not length_was_checked and not last.endswith(b"\n"):
                return "the file that arrived is cut off in the middle of a line"
    except (InputError, RuntimeError):
        return "the archive that arrived is cut off or damaged"
    return None


def _warn_of_another_hash(path: Path, entry: Entry) -> None:
    """Warn if the file's hash differs from the one that other projects recorded for it.

    This is not an error, since the hash does not come from the publisher, who may also have packed the same data anew.
    """
    recorded = entry.recorded_hash
    if recorded is None or path.name != entry.file_names[0]:
        return
    found = hashlib.new(recorded.algorithm, path.read_bytes(), usedforsecurity=False).hexdigest()
    if found != recorded.value:
        how = f"its {recorded.algorithm} is {found}, not {recorded.value}"
        _log.warning("%s differs from the file that other projects recorded: %s. It is used all the same.", path, how)
