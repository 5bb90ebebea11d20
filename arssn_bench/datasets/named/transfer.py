"""This module downloads one file over HTTP into a partial file. It retries, and resumes where that is safe."""

import gzip
import json
import math
import os
import re
import shutil
import ssl
import time
import zlib
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from pathlib import Path
from time import sleep
from typing import Any, NamedTuple

import requests
import urllib3
from requests.adapters import HTTPAdapter
from requests.utils import DEFAULT_CA_BUNDLE_PATH
from urllib3.util import create_urllib3_context

from arssn_bench import __version__
from arssn_bench.datasets.messages import Progress, without_password
from arssn_bench.files import replacing, write_text

CONNECT_SECONDS = 20.0
READ_SECONDS = 30.0
FIRST_PAUSE_SECONDS = 0.5
MAX_PAUSE_SECONDS = 120.0
MAX_FAILURES = 5  # in a row, without getting further
MAX_UNANSWERED = 2
MAX_ATTEMPTS = 50
# A server that was slow to prove out of reach is left alone for a while, or every set would wait for it in turn.
SLOW_FAILURE_SECONDS = 1.0
UNREACHABLE_SECONDS = 120.0

_PASSING_STATUSES = {408, 425, 429, 500, 502, 503, 504}
_MISSING_STATUSES = {403, 404, 410}  # object stores answer 403 for a name that they lack
_PIECE_BYTES = 1 << 18
_unreachable_at: dict[str, float] = {}


class TransferFailed(Exception):
    """A download failed. The message gives the cause as a clause, to be put into a longer sentence."""


class _NoContact(TransferFailed):
    """The server never answered, as when there is no network."""


class _TryAgain(TransferFailed):
    """The failure may pass. `pause` is the number of seconds that the server asked us to wait."""

    def __init__(self, cause: str, pause: float = 0.0) -> None:
        super().__init__(cause)
        self.pause = pause


class NotFound(TransferFailed):
    """The server works, and does not have the data under this name."""


class _RemoteFile(NamedTuple):
    """This records which file on a server the partial file is the start of."""

    url: str
    version: str | None = None  # the server's name for the content. Without one, resuming could mix two
    length: int | None = None


class Transfer:
    """This downloads `url` into the file `partial`. Call `run`, check that file, and then `move_to` or `discard` it."""

    def __init__(self, url: str, partial: Path, progress: Progress) -> None:
        self.partial, self.server = partial, "/".join(url.split("/")[:3])
        self._url, self._progress = url, progress
        self._source_note = partial.with_name(partial.name + ".json")
        self._answered = False
        self.length_was_checked = False

    def run(self) -> None:
        start = time.monotonic()
        if start - _unreachable_at.get(self.server, -math.inf) < UNREACHABLE_SECONDS:
            raise TransferFailed("the server was out of reach a moment ago")
        self.partial.parent.mkdir(parents=True, exist_ok=True)
        with requests.Session() as session:
            for scheme in ("http://", "https://"):  # a plain address may still be reached through an HTTPS proxy
                session.mount(scheme, _Adapter())
            try:
                self.length_was_checked = self._keep_trying(session)
            except _NoContact:
                if time.monotonic() - start > SLOW_FAILURE_SECONDS:
                    _unreachable_at[self.server] = time.monotonic()
                raise

    def _keep_trying(self, session: requests.Session) -> bool:
        attempts, failures, furthest = 0, 0, self._size()
        while True:
            try:
                return self._get_the_rest(session, self._noted_source())
            except _TryAgain as error:
                attempts += 1
                failures = 1 if self._size() > furthest else failures + 1
                furthest = max(furthest, self._size())
                if error.pause > MAX_PAUSE_SECONDS:
                    raise TransferFailed(f"{error}, and asks us to come back in {error.pause:,.0f} s") from None
                if failures == MAX_UNANSWERED and not self._answered:
                    raise _NoContact(str(error)) from None
                if failures == MAX_FAILURES or attempts == MAX_ATTEMPTS:
                    raise TransferFailed(f"{error} ({attempts} attempts)") from None
                self._progress(f"Retrying {self.partial.name}: {error}", 0, None)
                sleep(max(error.pause, FIRST_PAUSE_SECONDS * 2 ** (failures - 1)))

    def undo_content_encoding(self) -> None:
        """Unpack the downloaded file in place if it is compressed with gzip.

        No set is published as gzip, so such a layer was added by the server, whatever its headers said.
        """
        with self.partial.open("rb") as file:
            if file.read(2) != b"\x1f\x8b":
                return
        self._source_note.unlink(missing_ok=True)
        try:
            with replacing(self.partial) as decoded, gzip.open(self.partial) as source, decoded.open("wb") as target:
                shutil.copyfileobj(source, target)
        except (EOFError, zlib.error, gzip.BadGzipFile):
            self.discard()
            raise TransferFailed("the archive that arrived is cut off or damaged") from None

    def move_to(self, path: Path) -> None:
        with self.partial.open("rb+") as file:
            os.fsync(file.fileno())
        self.partial.replace(path)
        self.discard()

    def discard(self) -> None:
        self.partial.unlink(missing_ok=True)
        self._source_note.unlink(missing_ok=True)

    def _size(self) -> int:
        return self.partial.stat().st_size if self.partial.exists() else 0

    def _noted_source(self) -> _RemoteFile:
        url = without_password(self._url)
        with suppress(OSError, ValueError, TypeError):
            source = _RemoteFile(*json.loads(self._source_note.read_bytes()))
            if source.url == url and self._size():
                return source
        return _RemoteFile(url)

    def _note(self, source: _RemoteFile) -> _RemoteFile:
        write_text(self._source_note, json.dumps(source))
        return source

    def _get_the_rest(self, session: requests.Session, source: _RemoteFile) -> bool:
        """Make one attempt to download what the partial file still lacks.

        Return True if the server showed where the file ends, and False if it just hung up.
        """
        if source.length == self._size():  # an earlier run was stopped while it checked the file
            return True
        headers = {"Accept-Encoding": "identity", "User-Agent": f"arssn-bench/{__version__}"}
        if source.version:
            headers |= {"Range": f"bytes={self._size()}-", "If-Range": source.version}
        with self._request(session, headers) as response:
            if response.status_code == 416 and _may_continue(source, response) and _range(response)[1] == self._size():
                return True
            self._check_status(response)
            if response.status_code == 206:
                start, length = _range(response)
                if start != self._size() or not _may_continue(source, response):
                    self.discard()
                    raise _TryAgain("the file changed on the server")
                length = length or source.length
            else:
                self.discard()
                length = _number(response.headers.get("Content-Length"))
                source = self._note(_RemoteFile(source.url, _version(response), length))
            self._save(response, length)
            if length is None and not response.raw.chunked:
                return False
            self._note(source._replace(length=self._size()))
            return True

    def _request(self, session: requests.Session, headers: dict[str, str]) -> requests.Response:
        try:
            response = session.get(self._url, headers=headers, stream=True, timeout=(CONNECT_SECONDS, READ_SECONDS))
        except requests.TooManyRedirects:
            raise TransferFailed("the server redirects in a circle") from None
        except (requests.ConnectionError, requests.Timeout) as error:
            causes = list(_causes(error))
            if any(isinstance(cause, ssl.SSLCertVerificationError) for cause in causes):
                raise TransferFailed(
                    f"the server's certificate could not be verified ({_reason(causes)}). Check the system's clock "
                    "and certificates; if your network has an authority of its own, name its file in REQUESTS_CA_BUNDLE"
                ) from None
            if isinstance(error, requests.exceptions.ProxyError):
                cause, unreachable = f"the proxy could not connect us ({_reason(causes)})", True
            else:
                unreachable = any(isinstance(cause, urllib3.exceptions.ConnectTimeoutError) for cause in causes)
                cause = f"{'no connection' if unreachable else 'no answer'} ({_reason(causes)})"
            slow = any(isinstance(cause, TimeoutError) for cause in causes)
            if self._answered or slow or not unreachable:
                raise _TryAgain(cause) from None
            raise _NoContact(cause) from None
        except (OSError, ValueError) as error:  # a malformed address or proxy, or a missing certificate file
            raise TransferFailed(without_password(str(error)).rstrip(".")) from None
        self._answered = True
        return response

    def _check_status(self, response: requests.Response) -> None:
        answer = f"the server answered {response.status_code} {response.reason}".rstrip()
        if response.status_code == 416:  # the partial file is not whole, and yet no shorter than the server's
            self.discard()
            raise _TryAgain(answer)
        if response.status_code in _PASSING_STATUSES:
            raise _TryAgain(answer, _retry_after(response))
        if response.status_code in _MISSING_STATUSES:
            raise NotFound(answer)
        if response.status_code not in (200, 203, 206):
            raise TransferFailed(answer)

    def _save(self, response: requests.Response, total: int | None) -> None:
        try:
            with self.partial.open("ab") as file:
                # Ranges count the bytes as sent, and servers put a Content-Encoding on archives that have none.
                while piece := response.raw.read1(_PIECE_BYTES, decode_content=False):
                    file.write(piece)
                    self._progress(f"Downloading {self.partial.name}", file.tell(), total)
        except urllib3.exceptions.HTTPError as error:
            stalled = isinstance(error, urllib3.exceptions.TimeoutError)
            raise _TryAgain("the transfer timed out" if stalled else "the connection broke") from None
        except OSError as error:
            error.filename = error.filename or str(self.partial)
            raise
        if total is not None and self._size() != total:
            raise _TryAgain(f"the transfer ended after {self._size():,} of {total:,} bytes")


def _version(response: requests.Response) -> str | None:
    tag = response.headers.get("ETag", "")
    return tag if tag.startswith('"') else response.headers.get("Last-Modified")  # If-Range takes no weak tag


def _may_continue(source: _RemoteFile, response: requests.Response) -> bool:
    """Say whether `response` is for the same version of the file as the partial download, and so may be appended.

    The If-Range header vouches for the version, so a response need not repeat it. Some servers ignore If-Range, though,
    so any version or length that the response does state must agree with `source`.
    """
    if source.version is None:
        return False
    stated = response.headers.get("ETag" if source.version.startswith('"') else "Last-Modified", source.version)
    return stated == source.version and len({source.length, _range(response)[1]} - {None}) < 2


def _range(response: requests.Response) -> tuple[int | None, int | None]:
    """Return the offset of the first byte sent and the whole file's length in bytes, each None if it is not stated."""
    stated = re.fullmatch(r"bytes (?:(\d+)-\d+|\*)/(\d+|\*)", response.headers.get("Content-Range", "").strip())
    return (_number(stated[1]), _number(stated[2])) if stated else (None, None)


def _number(text: str | None) -> int | None:
    return int(text) if text and text.isdecimal() else None


def _retry_after(response: requests.Response) -> float:
    value = response.headers.get("Retry-After", "").strip()
    if value.isdecimal():
        return float(value)
    try:
        when = parsedate_to_datetime(value)
    except (ValueError, OverflowError):
        return 0.0
    return when.replace(tzinfo=when.tzinfo or UTC).timestamp() - time.time()  # the asctime form names no zone


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        # Behind a proxy, urllib3 keeps the cause only among an error's arguments.
        wrapped = next((argument for argument in error.args if isinstance(argument, BaseException)), None)
        error = error.__cause__ or error.__context__ or wrapped


def _reason(causes: list[BaseException]) -> str:
    """Return the innermost of a chain of errors in plain words. The outer ones are only about connection pools."""
    innermost = causes[-1]
    text = getattr(innermost, "verify_message", None) or getattr(innermost, "strerror", None) or str(innermost)
    return without_password(text).rstrip(".")


class _Adapter(HTTPAdapter):
    """This makes every Python verify HTTPS as 3.12 does: by the authority, the dates and the host name.

    From 3.13 urllib3 also demands that certificates follow RFC 5280 to the letter. Some trusted roots don't, since they
    have no key identifier, and other projects report that the LIBSVM host is refused for it.
    """

    def build_connection_pool_key_attributes(self, request: Any, verify: Any, cert: Any = None) -> Any:
        host, options = super().build_connection_pool_key_attributes(request, verify, cert)
        if host["scheme"] == "https":
            options["ssl_context"] = _tls_context()
        return host, options

    def proxy_manager_for(self, proxy: str, **options: Any) -> Any:
        if proxy.lower().startswith("https://"):
            options["proxy_ssl_context"] = _tls_context()
        return super().proxy_manager_for(proxy, **options)


def _tls_context() -> ssl.SSLContext:
    context = create_urllib3_context()
    context.verify_flags &= ~(ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN)
    # Requests does not always load its authorities into a context that it is given.
    authorities = os.environ.get("REQUESTS_CA_BUNDLE") or os.environ.get("CURL_CA_BUNDLE") or DEFAULT_CA_BUNDLE_PATH
    try:
        context.load_verify_locations(**{"capath" if Path(authorities).is_dir() else "cafile": authorities})
    except OSError as error:
        raise ValueError(f"the certificate authorities in {authorities} can't be read ({error.strerror})") from None
    return context
