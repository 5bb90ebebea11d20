import bz2
import dataclasses
import gzip
import hashlib
import io
import json
import lzma
import os
import random
import ssl
import threading
import time
import zipfile
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler

import loopback
import numpy as np
import pytest
import trustme
import urllib3
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from arssn_bench.datasets import DataUnavailable, data_folder, load, preview, spec_for
from arssn_bench.datasets.named import registry, transfer
from arssn_bench.datasets.named.download import download_urls
from arssn_bench.errors import BenchError, InputError


def text_of(seed):
    return loopback.libsvm_text(np.random.default_rng(seed).random((40, 5)), [1, -1] * 20)


TEXT = text_of(0)
ARCHIVE, CHANGED = bz2.compress(TEXT), bz2.compress(text_of(1))
HALF = len(ARCHIVE) // 2
MONDAY = "Mon, 01 Jan 2024 00:00:00 GMT"


def reply(body=ARCHIVE, status=200, *, send=None, length=True, stall=False, **headers):
    """One scripted answer, cut off after `send` bytes."""

    def answer(handler):
        handler.send_response(status)
        if length:
            handler.send_header("Content-Length", str(len(body)))
        for name, value in headers.items():
            handler.send_header(name.replace("_", "-"), value)
        handler.end_headers()
        handler.wfile.write(body[:send])
        if stall:
            handler.rfile.read(1)  # until the client hangs up

    return answer


CHUNKED = reply(b"%x\r\n%b\r\n0\r\n\r\n" % (len(ARCHIVE), ARCHIVE), length=False, Transfer_Encoding="chunked")


def rest_of(body, start, **headers):
    return reply(body[start:], 206, Content_Range=f"bytes {start}-{len(body) - 1}/{len(body)}", **headers)


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """The pauses between attempts, which are noted instead of waited for."""
    pauses = []
    monkeypatch.setattr(transfer, "sleep", pauses.append)
    monkeypatch.setattr(transfer, "_unreachable_at", {})
    return pauses


@pytest.fixture
def server(monkeypatch):
    """Start a server that gives these answers in turn, then repeats the last. Returns the requests that it gets."""
    with ExitStack() as stack:

        def server(*answers, variable="ARSSN_BENCH_MIRROR", tls=None):
            requests = []

            class Handler(BaseHTTPRequestHandler):
                def do_GET(self):
                    requests.append({"path": self.path, **self.headers})
                    answers[min(len(requests), len(answers)) - 1](self)

                def log_message(self, *arguments):
                    pass

            monkeypatch.setenv(variable, stack.enter_context(loopback.serve_with(Handler, tls)))
            return requests

        yield server


def change_entry(monkeypatch, name, **changes):
    monkeypatch.setitem(registry.ENTRIES, name, dataclasses.replace(registry.ENTRIES[name], **changes))


def assert_arrives(content=ARCHIVE, name="gisette"):
    assert list(load(spec_for(name)).files.values()) == [hashlib.sha256(content).hexdigest()]
    assert list((data_folder() / "cache" / "downloads").iterdir()) == []


def assert_unavailable(cause, name="gisette"):
    with pytest.raises(DataUnavailable, match=cause) as caught:
        load(spec_for(name))
    assert [path.name for path in data_folder().iterdir()] == ["cache"]
    return str(caught.value)


def test_a_file_is_downloaded_once_with_progress(server):
    requests, heard = server(reply()), []
    assert preview(spec_for("gisette")).downloads[0].endswith("/gisette_scale.bz2")
    load(spec_for("gisette"), progress=lambda *step: heard.append(step))
    assert_arrives()
    assert ("Downloading gisette_scale.bz2", len(ARCHIVE), len(ARCHIVE)) in heard
    assert [request["path"] for request in requests] == ["/gisette_scale.bz2"]
    assert preview(spec_for("gisette")).downloads == ()


def test_without_a_network_the_message_comes_at_once_and_says_what_to_do(pauses):
    message = assert_unavailable("no connection")
    for part in (registry.ENTRIES["gisette"].url, str(data_folder() / "gisette_scale.bz2"), "--stand-in", "run demo"):
        assert part in message
    assert pauses == []


def test_a_server_that_was_slow_to_fail_is_not_waited_for_again(monkeypatch):
    monkeypatch.setattr(transfer, "SLOW_FAILURE_SECONDS", -1)
    assert_unavailable("no connection")
    assert_unavailable("out of reach a moment ago", "rcv1")


def test_a_network_that_hangs_up_is_tried_only_twice(server):
    requests = server(lambda handler: None)
    assert_unavailable("no answer")
    assert len(requests) == 2


def test_a_mirror_password_is_not_shown(monkeypatch, closed_port):
    monkeypatch.setenv("ARSSN_BENCH_MIRROR", f"http://me:secret@127.0.0.1:{closed_port}")
    assert "secret" not in assert_unavailable("no connection") + preview(spec_for("gisette")).downloads[0]


def test_a_mirror_that_is_not_a_url(monkeypatch):
    monkeypatch.setenv("ARSSN_BENCH_MIRROR", "/some/folder")
    assert_unavailable("Invalid URL")


def test_retries_are_bounded_and_back_off(server, pauses):
    requests = server(reply(b"", 503))
    assert_unavailable(r"503 Service Unavailable \(5 attempts\)")
    assert (len(requests), pauses) == (5, [0.5, 1, 2, 4])


def test_a_missing_file_is_not_asked_for_again(server):
    requests = server(reply(b"", 404))
    assert_unavailable("gisette_scale.bz2: .*404.*nor from .*gisette_scale.xz: .*404")
    assert [request["path"] for request in requests] == ["/gisette_scale.bz2", "/gisette_scale.xz"]


@pytest.mark.parametrize("missing", [reply(b"", 404), reply(b"", 403), reply(b"", 410), reply(b"<html>Moved")])
def test_the_xz_name_is_tried_after_the_bz2(server, missing, caplog):
    requests = server(missing, reply(lzma.compress(TEXT)))
    for _ in range(2):
        assert_arrives(lzma.compress(TEXT))
    assert [request["path"] for request in requests] == ["/gisette_scale.bz2", "/gisette_scale.xz"]
    assert "other projects" not in caplog.text


def test_only_a_publishers_plain_address_has_an_https_twin(monkeypatch):
    sido = registry.ENTRIES["sido0"]
    assert len(download_urls(sido)) == 1
    monkeypatch.delenv("ARSSN_BENCH_MIRROR")
    assert download_urls(sido) == [sido.url, sido.url.replace("http:", "https:")]
    assert [url[:6] for url in download_urls(registry.ENTRIES["rcv1"])] == ["https:"] * 2


def test_https_is_tried_where_plain_http_fails(server, monkeypatch, trusted):
    archive = sido_zip("1 0\n0 1\n")
    server(reply(archive), tls=serving(trusted))
    url = preview(spec_for("sido0")).downloads[0].replace("https:", "http:")
    change_entry(monkeypatch, "sido0", url=url, rows=2, features=2)
    monkeypatch.delenv("ARSSN_BENCH_MIRROR")
    assert_arrives(archive, "sido0")


@pytest.mark.parametrize("variable", ["ARSSN_BENCH_MIRROR", "http_proxy"])
@pytest.mark.parametrize("timeouts", [1, 2])
def test_a_slow_connection_gets_20_seconds_and_a_second_try(server, monkeypatch, variable, timeouts):
    connect, allowed = urllib3.util.connection.create_connection, []

    def slow_at_first(address, timeout, **options):
        allowed.append(timeout)
        if len(allowed) <= timeouts:
            raise TimeoutError("timed out")
        return connect(address, timeout, **options)

    monkeypatch.setattr(urllib3.util.connection, "create_connection", slow_at_first)
    server(reply(), variable=variable)
    assert_arrives() if timeouts == 1 else assert_unavailable("timed out")
    assert allowed == [20, 20]


def test_an_older_file_name_is_tried_after_a_404(server):
    content = bz2.compress(b"2 1:1\n3 1:2\n")
    requests = server(reply(b"", 404), reply(content))
    assert_arrives(content, "svhn")
    assert [request["path"] for request in requests] == ["/SVHN.scale.xz", "/SVHN.scale.bz2"]


def test_retry_after_in_seconds_as_a_date_or_as_nonsense(server, pauses, monkeypatch):
    monkeypatch.setattr(time, "time", lambda: 1e9)
    server(*(reply(b"", 429, Retry_After=when) for when in ("7", formatdate(1e9 + 30, usegmt=True), "soon")), reply())
    assert_arrives()
    assert pauses == [7, 30, 2]


def test_a_retry_after_with_no_zone_is_in_utc(server, pauses, monkeypatch):
    monkeypatch.setattr(time, "time", lambda: 1e9)
    server(reply(b"", 503, Retry_After=time.asctime(time.gmtime(1e9 + 30))), reply())
    try:
        with monkeypatch.context() as elsewhere:
            elsewhere.setenv("TZ", "EST5")
            time.tzset()
            assert_arrives()
    finally:
        time.tzset()
    assert pauses == [30]


def test_a_very_long_retry_after_is_reported_and_not_waited_for(server, pauses):
    server(reply(b"", 503, Retry_After="86400"))
    assert_unavailable("come back in 86,400 s")
    assert pauses == []


@pytest.mark.parametrize("version", [{"ETag": '"a"'}, {"Last_Modified": MONDAY}])
def test_a_broken_transfer_resumes(server, version):
    requests = server(reply(send=HALF, **version), rest_of(ARCHIVE, HALF, **version))
    assert_arrives()
    assert (requests[1]["Range"], requests[1]["If-Range"]) == (f"bytes={HALF}-", *version.values())


@pytest.mark.parametrize(
    ("first", "second"),
    [({"Last_Modified": MONDAY}, {}), ({"Last_Modified": MONDAY}, {"ETag": '"a"'}), ({"ETag": '"a"'}, {})],
)
def test_the_rest_need_not_repeat_the_version(server, first, second):
    requests = server(reply(send=HALF, **first), rest_of(ARCHIVE, HALF, **second))
    assert_arrives()
    assert len(requests) == 2


@pytest.mark.parametrize("whole", [reply(ETag='"a"'), reply(), CHUNKED], ids=["version", "no version", "chunked"])
def test_a_run_that_is_stopped_after_the_last_byte_asks_for_nothing_more(server, whole, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    requests = server(whole, reply(b"", 416))
    with monkeypatch.context() as stopped, pytest.raises(KeyboardInterrupt):
        stopped.setattr("arssn_bench.datasets.named.download._fault_in", interrupt)
        load(spec_for("gisette"))
    assert_arrives()
    assert len(requests) == 1


@pytest.mark.parametrize(("tag", "content"), [('"a"', ARCHIVE), ('"b"', CHANGED)], ids=["same", "changed"])
def test_a_416_shows_a_file_of_unknown_length_to_be_complete(server, tag, content):
    server(reply(b"", 416, Content_Range=f"bytes */{len(ARCHIVE)}", ETag=tag), reply(CHANGED))
    downloads = data_folder() / "cache" / "downloads"
    downloads.mkdir(parents=True)
    (downloads / "gisette_scale.bz2").write_bytes(ARCHIVE)
    (downloads / "gisette_scale.bz2.json").write_text(json.dumps([preview(spec_for("gisette")).downloads[0], '"a"']))
    assert_arrives(content)


def test_an_interrupted_download_resumes_in_the_next_call(server):
    def interrupt(text, done, total):
        if text.startswith("Retrying"):
            raise KeyboardInterrupt

    requests = server(reply(send=HALF, ETag='"a"'), rest_of(ARCHIVE, HALF, ETag='"a"'))
    with pytest.raises(KeyboardInterrupt):
        load(spec_for("gisette"), progress=interrupt)
    assert not (data_folder() / "gisette_scale.bz2").exists()
    assert_arrives()
    assert len(requests) == 2


def test_attempts_that_get_further_do_not_count_as_failures(server):
    pieces = [rest_of(ARCHIVE, start, send=100, ETag='"a"') for start in range(100, len(ARCHIVE), 100)]
    requests = server(reply(send=100, ETag='"a"'), *pieces)
    assert_arrives()
    assert len(requests) > transfer.MAX_FAILURES


@pytest.mark.parametrize(
    ("answers", "content"),
    [
        ([reply(ETag='"a"')], ARCHIVE),
        ([reply(CHANGED, ETag='"b"')], CHANGED),
        ([rest_of(CHANGED, HALF, ETag='"b"'), reply(CHANGED, ETag='"b"')], CHANGED),
        ([rest_of(ARCHIVE, 10, ETag='"a"'), reply()], ARCHIVE),
        ([reply(b"", 416), reply(CHANGED)], CHANGED),
        ([rest_of(CHANGED + ARCHIVE, HALF), reply(CHANGED)], CHANGED),
    ],
    ids=[
        "range ignored",
        "file changed",
        "file changed and If-Range ignored",
        "another range",
        "file shrank",
        "file grew",
    ],
)
def test_two_versions_are_never_joined(server, answers, content):
    server(reply(send=HALF, ETag='"a"'), *answers)
    assert_arrives(content)


def test_without_a_version_the_download_starts_over(server):
    requests = server(reply(send=HALF, ETag='W/"weak"'), reply())
    assert_arrives()
    assert "Range" not in requests[1]


@pytest.mark.parametrize(
    "stalled", [lambda handler: handler.rfile.read(1), reply(send=HALF, stall=True)], ids=["headers", "body"]
)
def test_a_stalled_server_times_out(server, stalled, monkeypatch):
    monkeypatch.setattr(transfer, "READ_SECONDS", 0.2)
    requests = server(reply(b"", 503), stalled, reply())
    assert_arrives()
    assert len(requests) >= 3


def test_redirects_are_followed(server):
    requests = server(reply(b"", 302, Location="/elsewhere"), reply())
    assert_arrives()
    assert requests[1]["path"] == "/elsewhere"


def test_a_redirect_loop_ends(server):
    server(reply(b"", 302, Location="/again"))
    assert_unavailable("redirects in a circle")


def test_a_proxy_is_taken_from_the_environment(server, closed_port):
    requests = server(reply(), variable="http_proxy")
    assert_arrives()
    assert requests[0]["path"] == f"http://127.0.0.1:{closed_port}/gisette_scale.bz2"


def test_a_dead_proxy_is_named_as_the_cause(monkeypatch, closed_port):
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{closed_port}")
    assert_unavailable("the proxy could not connect")


@pytest.mark.parametrize(
    "answer",
    [
        reply(length=False),
        CHUNKED,
        reply(gzip.compress(ARCHIVE), Content_Encoding="gzip"),
        reply(Content_Encoding="gzip"),
        reply(Content_Encoding="x-bzip2"),
    ],
    ids=["no length", "chunked", "gzip on top", "gzip claimed falsely", "the archive's own compression"],
)
def test_the_published_bytes_arrive_however_they_are_sent(server, answer):
    server(answer)
    assert_arrives()


@pytest.mark.parametrize(
    ("name", "answer", "cause"),
    [
        ("gisette", reply(ARCHIVE[:-9]), "cut off"),
        ("gisette", reply(send=HALF, length=False), "cut off"),
        ("a9a", reply(TEXT, send=-3, length=False), "cut off"),
        ("a9a", reply(TEXT, send=HALF), "connection broke"),
        ("sido0", reply(b"PK\x03\x04" + bytes(50)), "cut off"),
        ("gisette", reply(b"\n<!DOCTYPE html><html>Please log in"), "web page"),
        ("a9a", reply(gzip.compress(b"<html>Not found"), Content_Encoding="gzip"), "web page"),
        ("a9a", reply(b'{"error": "quota"}'), "something other than the data"),
        ("sido0", reply(b""), "empty"),
    ],
)
def test_what_is_not_the_whole_data_is_never_kept(server, name, answer, cause):
    server(answer)
    assert_unavailable(cause, name)


@pytest.mark.parametrize(
    ("rows", "sent", "kept"),
    [(40, "with a length", True), (40, "with no length", False), (10**6, "with a length", False), (40, "gzip", False)],
)
def test_avazu_is_unpacked_only_as_far_as_it_is_used(server, monkeypatch, rows, sent, kept):
    monkeypatch.setattr("arssn_bench.datasets.readers.streams.CHUNK_BYTES", 4096)
    spoiled_at_the_end = bz2.compress(TEXT * 200, 1)[:-9]
    body = gzip.compress(spoiled_at_the_end + random.randbytes(1 << 19))[:-9] if sent == "gzip" else spoiled_at_the_end
    server(reply(body, length=sent != "with no length"))
    change_entry(monkeypatch, "avazu", rows=rows, features=5)
    assert_arrives(body, "avazu") if kept else assert_unavailable("cut off", "avazu")


def test_the_papers_avazu_is_a_seventh_of_the_file():
    avazu = registry.ENTRIES["avazu"]
    assert len(range(0, avazu.file_rows, 7)) == avazu.rows


@pytest.mark.parametrize("name", ["gisette", "rcv1"])
@pytest.mark.parametrize("same", [True, False])
def test_another_hash_than_the_recorded_one_is_only_a_warning(server, monkeypatch, caplog, name, same):
    recorded = registry.ENTRIES[name].recorded_hash
    found = hashlib.new(recorded.algorithm, ARCHIVE).hexdigest()
    if same:
        change_entry(monkeypatch, name, recorded_hash=recorded._replace(value=found))
    server(reply())
    assert_arrives(name=name)
    warnings = [message for message in caplog.messages if "other projects" in message]
    assert [f"is {found}, not {recorded.value}" in warning for warning in warnings] == ([] if same else [True])


def authority_without_key_identifier():
    """An authority under a root that Python 3.13 refuses by default. Gives it and the root's PEM."""
    now, keys = datetime.now(UTC), {name: ec.generate_private_key(ec.SECP256R1()) for name in ("root", "issuer")}
    names = {name: x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)]) for name in keys}

    def certificate(name, *extensions):
        builder = x509.CertificateBuilder(
            names["root"], names[name], keys[name].public_key(), x509.random_serial_number()
        )
        builder = builder.not_valid_before(now - timedelta(days=1)).not_valid_after(now + timedelta(days=1))
        signs_certificates = x509.KeyUsage(*[False] * 5, True, True, False, False)
        for extension in (x509.BasicConstraints(True, None), signs_certificates, *extensions):
            builder = builder.add_extension(extension, critical=extension not in extensions)
        return builder.sign(keys["root"], hashes.SHA256()).public_bytes(serialization.Encoding.PEM)

    issuer = certificate(
        "issuer",
        x509.SubjectKeyIdentifier.from_public_key(keys["issuer"].public_key()),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(keys["root"].public_key()),
    )
    key = keys["issuer"].private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    return trustme.CA.from_pem(issuer, key), certificate("root")


@pytest.fixture
def trusted(monkeypatch, tmp_path):
    authority, root = authority_without_key_identifier()
    (tmp_path / "root.pem").write_bytes(root)
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "root.pem"))
    return authority


def serving(authority, host="127.0.0.1", **dates):
    """A server's TLS, which sends its authority's certificate after its own."""
    issued, tls = authority.issue_cert(host, **dates), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    with trustme.Blob(issued.private_key_and_cert_chain_pem.bytes() + authority.cert_pem.bytes()).tempfile() as path:
        tls.load_cert_chain(path)
    return tls


@pytest.fixture(params=["direct", "http proxy", "https proxy"])
def route(request, trusted, monkeypatch):
    """Send downloads this way, and check afterwards that they went by it."""
    tunnels = []
    with loopback.serve_tunnels(tunnels, serving(trusted) if request.param == "https proxy" else None) as proxy:
        if request.param != "direct":
            monkeypatch.setenv("https_proxy", proxy)
        yield
    assert bool(tunnels) == (request.param != "direct")


def test_a_root_with_no_key_identifier_is_accepted(server, trusted, route):
    server(reply(), tls=serving(trusted))
    assert_arrives()


def test_that_root_is_one_that_strict_verification_refuses(server, trusted):
    server(reply(), tls=serving(trusted))
    strict = ssl.create_default_context(cafile=os.environ["REQUESTS_CA_BUNDLE"])
    strict.verify_flags |= ssl.VERIFY_X509_STRICT
    with pytest.raises(urllib3.exceptions.SSLError, match="Missing Subject Key Identifier"):
        urllib3.PoolManager(ssl_context=strict, retries=False).request("GET", os.environ["ARSSN_BENCH_MIRROR"])


def test_the_default_authorities_are_used_where_none_is_named(server, trusted, route, monkeypatch):
    monkeypatch.setattr("arssn_bench.datasets.named.transfer.DEFAULT_CA_BUNDLE_PATH", os.environ["REQUESTS_CA_BUNDLE"])
    monkeypatch.delenv("REQUESTS_CA_BUNDLE")
    monkeypatch.delenv("CURL_CA_BUNDLE", raising=False)
    server(reply(), tls=serving(trusted))
    assert_arrives()


@pytest.mark.parametrize(
    ("tls", "cause"),
    [
        (lambda _: serving(trustme.CA()), "self.signed"),
        (lambda trusted: serving(trusted, "another.invalid"), "mismatch"),
        (lambda trusted: serving(trusted, not_after=datetime(2020, 1, 1)), "expired"),
    ],
    ids=["authority", "host", "dates"],
)
def test_a_certificate_error_is_explained_and_not_bypassed(server, trusted, route, tls, cause):
    requests = server(reply(), tls=tls(trusted))
    assert_unavailable(f"certificate could not be verified.*{cause}.*REQUESTS_CA_BUNDLE")
    assert requests == []


def test_a_proxys_own_certificate_is_checked(server, trusted, monkeypatch):
    tunnels = []
    server(reply(), tls=serving(trusted))
    with loopback.serve_tunnels(tunnels, serving(trusted, "another.invalid")) as proxy:
        monkeypatch.setenv("https_proxy", proxy)
        assert_unavailable("certificate could not be verified")
    assert tunnels == []


def test_a_plain_address_through_an_https_proxy(server, trusted):
    server(reply(), variable="http_proxy", tls=serving(trusted))
    assert_arrives()


@pytest.mark.parametrize("spoil", [os.unlink, lambda path: os.truncate(path, 0)], ids=["missing", "empty"])
def test_a_file_of_authorities_that_cannot_be_read_is_named(server, trusted, spoil):
    server(reply(), tls=serving(trusted))
    spoil(os.environ["REQUESTS_CA_BUNDLE"])
    assert_unavailable("authorities in .*root.pem can't be read")


def test_two_loads_at_once_download_once(server):
    second_is_waiting, results = threading.Event(), []

    def second_load():
        results.append(load(spec_for("gisette"), progress=lambda *_: second_is_waiting.set()).data_hash)

    second = threading.Thread(target=second_load)

    def answer_once_the_second_waits(handler):
        second.start()
        second_is_waiting.wait()
        reply()(handler)

    requests = server(answer_once_the_second_waits)
    first = load(spec_for("gisette"))
    second.join()
    assert (results, len(requests)) == ([first.data_hash], 1)


def sido_zip(matrix, targets="1\n-1\n"):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("../escaped", "x")
        archive.writestr("../sido0_train.data", matrix)
        if targets:
            archive.writestr("folder/sido0_train.targets", targets)
    return buffer.getvalue()


def test_archive_members_are_read_and_never_extracted(server, tmp_path, values):
    server(reply(sido_zip("1 0 1 \r\n\r\n0 1 1")))
    assert values(load(spec_for("sido0"))) == ([[1, 0, 1], [0, 1, 1]], [1, -1])
    assert [*tmp_path.rglob("escaped"), *tmp_path.rglob("sido0_train*")] == []


@pytest.mark.parametrize(
    ("archive", "cause"),
    [
        (sido_zip("1 0\n0\n"), "sido0_train.data, line 2: there are 1 values"),
        (sido_zip("1 0\n0 nan\n"), "line 2: 'nan' is not a finite number"),
        (sido_zip("1 0\n"), "one row for each of the 2 labels"),
        (sido_zip("1 0\n" * 3), "one row for each of the 2 labels"),
        (sido_zip("1 0\n", targets=None), "should hold sido0_train.targets"),
    ],
    ids=["ragged", "NaN", "too few rows", "too many rows", "no labels"],
)
def test_a_faulty_sido_archive(server, archive, cause):
    server(reply(archive))
    with pytest.raises(InputError, match=cause):
        load(spec_for("sido0"))


@pytest.mark.parametrize("rows", [40, 41])
def test_the_origin_must_send_the_expected_shape(server, monkeypatch, rows):
    server(reply())
    url = preview(spec_for("gisette")).downloads[0]
    change_entry(monkeypatch, "gisette", url=url, rows=rows, features=5)
    monkeypatch.delenv("ARSSN_BENCH_MIRROR")  # the origin is now the loopback server
    for _ in range(2):
        if rows == 40:
            assert load(spec_for("gisette")).paper_data
        else:
            with pytest.raises(BenchError, match="wrong shape: it holds 40 × 5, where gisette has 41 × 5"):
                load(spec_for("gisette"))
