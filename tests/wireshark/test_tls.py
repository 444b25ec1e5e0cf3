"""SUPL in real TLS, spoken by OpenSSL in memory."""

import datetime
import ssl
import subprocess
from contextlib import suppress

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

import rrlp_pcap
from rrlp_pcap import layers
from tests.support import pdus
from tests.support.captures import needs_wireshark, pcap, rows
from tools.simulation.tcp_links import SUPL_START, Supl, TcpConnection

IMSI = "001010000000001"
REQUEST, RESPONSE = pdus.request(), pdus.position()


def certificate(path):
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=supl.example.org")
    day = datetime.datetime(2025, 1, 1)
    signed = x509.CertificateBuilder(name, name, key.public_key(), 1, day, day).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    path.write_bytes(
        signed.public_bytes(pem)
        + key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return path


def session(folder, version, host, port, server_closes=False):
    """The frames of one SUPL session. Its secrets are added to `folder/keys`."""
    client, server = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    client.check_hostname, client.verify_mode, client.maximum_version = False, ssl.CERT_NONE, version
    client.keylog_filename = folder / "keys"
    server.load_cert_chain(certificate(folder / "server.pem"))
    inbox, outbox = ({uplink: ssl.MemoryBIO() for uplink in (True, False)} for _ in range(2))
    ends = {True: client.wrap_bio(inbox[True], outbox[True]), False: server.wrap_bio(inbox[False], outbox[False], True)}
    connection = TcpConnection(host, port)
    frames, link = connection.open(), Supl(connection, IMSI)

    def flush(uplink):
        inbox[not uplink].write(octets := outbox[uplink].read())
        frames.extend(connection.segment(octets[start : start + 100], uplink) for start in range(0, len(octets), 100))

    for uplink in (True, False) * 3:
        with suppress(ssl.SSLWantReadError):
            ends[uplink].do_handshake()
        flush(uplink)
    ends[True].write(bytes(link.message("msSUPLSTART", SUPL_START)))
    flush(True)
    if server_closes:
        ends[False].read()
        with suppress(ssl.SSLWantReadError):
            ends[False].unwrap()
        flush(False)
        return frames + connection.close()
    for pdu, uplink in ((REQUEST, False), (RESPONSE, True)):
        octets = bytes(link.message("msSUPLPOS") / layers.RRLP(pdu))
        ends[uplink].write(octets[:9])
        ends[uplink].write(octets[9:])
        flush(uplink)
    return frames


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tls")
    frames = session(folder, ssl.TLSVersion.TLSv1_2, 21, 7275) + session(folder, ssl.TLSVersion.TLSv1_3, 22, 18443)
    (folder / "tls.pcap").write_bytes(pcap(frames))
    return folder


def assert_both_sessions(capture):
    assert rows(capture.messages, "flow", "pdu") == [(1, REQUEST), (1, RESPONSE), (2, REQUEST), (2, RESPONSE)]
    assert rows(capture.flows, "carrier", "imsi", "latency_s") == [("supl", IMSI, 1)] * 2
    assert "encrypted" not in set(capture.skipped.reason)


def obstacles(capture):
    return rows(capture.skipped.query("reason == 'encrypted'"), "detail")


@needs_wireshark
@pytest.mark.parametrize(("encoding", "newline"), [("ascii", "\n"), ("utf-16", "\r\n")])
def test_tls_1_2_and_1_3_with_a_key_log(folder, tmp_path, encoding, newline):
    (tmp_path / "keys").write_text((folder / "keys").read_text(), encoding=encoding, newline=newline)
    assert_both_sessions(rrlp_pcap.read(folder / "tls.pcap", keylog=tmp_path / "keys"))


@needs_wireshark
def test_secrets_embedded_in_a_pcapng(folder, tmp_path):
    subprocess.run(
        ["editcap", "--inject-secrets", f"tls,{folder / 'keys'}", folder / "tls.pcap", tmp_path / "a.pcapng"],
        check=True,
    )
    assert_both_sessions(rrlp_pcap.read(tmp_path / "a.pcapng"))


def test_without_keys_it_says_how_many_connections_and_what_to_do(folder):
    (detail,) = obstacles(rrlp_pcap.read(folder / "tls.pcap"))
    assert detail.startswith("2 TLS connections, 1 on a SUPL port: no keys; give their key log with --keylog")


@needs_wireshark
def test_wrong_keys_cost_only_their_own_connection(folder, tmp_path):
    lines = (folder / "keys").read_text().splitlines()
    (tmp_path / "keys").write_text(
        "\n".join(each[:-8] + "0" * 8 if "CLIENT_RANDOM" in each else each for each in lines)
    )
    capture = rrlp_pcap.read(folder / "tls.pcap", keylog=tmp_path / "keys")
    assert len(capture.messages) == 2
    assert obstacles(capture) == ["1 TLS connection, 1 on a SUPL port: the keys given do not decrypt them"]


def test_without_tshark_it_says_so(folder, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "needs tshark" in obstacles(rrlp_pcap.read(folder / "tls.pcap", keylog=folder / "keys"))[0]


@pytest.mark.parametrize(("name", "cause"), [("absent", "No such file"), ("server.pem", "not a TLS key log")])
def test_an_unusable_key_log_is_named(folder, name, cause):
    with pytest.raises(rrlp_pcap.CaptureError, match=f"{name}: {cause}"):
        rrlp_pcap.read(folder / "tls.pcap", keylog=folder / name)


@needs_wireshark
@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
def test_a_close_notify_tells_who_closed_though_the_other_side_sends_the_first_fin(tmp_path, version):
    frames = session(tmp_path, version, 21, 7275, server_closes=True)
    (tmp_path / "closed.pcap").write_bytes(pcap(frames))
    capture = rrlp_pcap.read(tmp_path / "closed.pcap", keylog=tmp_path / "keys")
    assert rows(capture.flows, "outcome", "cause") == [("aborted", "the server closed the connection")]
    assert rrlp_pcap.read(tmp_path / "closed.pcap").flows.empty
