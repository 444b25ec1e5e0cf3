"""The server's RSA key, old versions of TLS, TLS in a live capture, and what can go wrong around tshark."""

import datetime
import errno
import io
import shutil
import ssl
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, Encoding, NoEncryption, PrivateFormat

import rrlp_pcap
from rrlp_pcap import layers
from rrlp_pcap.inputs.keylog import read_key_log
from rrlp_pcap.pipeline.tshark.programs import find_program
from rrlp_pcap.wireshark import launch
from tests.support.captures import LB, needs_wireshark, pcap, read_octets, rows
from tests.support.live import Player
from tests.wireshark.test_tls import IMSI, REQUEST, RESPONSE, obstacles
from tools.simulation.tcp_links import SUPL_START, Supl, TcpConnection

pytestmark = pytest.mark.filterwarnings("ignore:ssl.TLSVersion.TLSv1:DeprecationWarning")
Version = ssl.TLSVersion
KEY = rsa.generate_private_key(65537, 2048)
PKCS1, PKCS8 = (
    KEY.private_bytes(Encoding.PEM, form, NoEncryption())
    for form in (PrivateFormat.TraditionalOpenSSL, PrivateFormat.PKCS8)
)
NAME, DAY = x509.Name.from_rfc4514_string("CN=supl.example.org"), datetime.datetime(2025, 1, 1)
CERTIFICATE = x509.CertificateBuilder(NAME, NAME, KEY.public_key(), 1, DAY, DAY).sign(KEY, hashes.SHA256())
CERTIFICATE = CERTIFICATE.public_bytes(Encoding.PEM)


def session(folder, version, cipher, host):
    """The frames of a SUPL session up to the request, and those of the answer. Secrets go to `folder/keys`."""
    client, server = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    client.check_hostname, client.verify_mode, client.keylog_filename = False, ssl.CERT_NONE, folder / "keys"
    for context in (client, server):
        context.set_ciphers(f"{cipher}:@SECLEVEL=0")
        context.minimum_version = context.maximum_version = version
    (folder / "server.pem").write_bytes(CERTIFICATE + PKCS8)
    server.load_cert_chain(folder / "server.pem")
    up, down = ssl.MemoryBIO(), ssl.MemoryBIO()
    ends = {True: client.wrap_bio(down, up), False: server.wrap_bio(up, down, True)}
    link = Supl(connection := TcpConnection(host, 7275), IMSI)

    def sent(uplink, message=None):
        with suppress(ssl.SSLWantReadError):
            ends[uplink].read() if message else ends[uplink].do_handshake()
        if message:
            ends[uplink].write(bytes(message))
        wire = up if uplink else down
        wire.write(octets := wire.read())
        return [connection.segment(octets, uplink)] if octets else []

    frames = connection.open() + [each for uplink in (True, False, True, False, True) for each in sent(uplink)]
    frames += sent(True, link.message("msSUPLSTART", SUPL_START))
    frames += sent(False, link.message("msSUPLPOS") / layers.RRLP(REQUEST))
    return frames, sent(True, link.message("msSUPLPOS") / layers.RRLP(RESPONSE)) + connection.close()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rsa")
    kinds = [(Version.TLSv1, "AES128-SHA"), (Version.TLSv1_1, "AES256-SHA"), (Version.TLSv1_2, "AES128-GCM-SHA256")]
    kinds += [(Version.TLSv1_2, "ECDHE-RSA-AES128-GCM-SHA256"), (Version.TLSv1_3, "DEFAULT")]
    parts = [part for host, kind in enumerate(kinds, 21) for part in session(folder, *kind, host)]
    (folder / "tls.pcap").write_bytes(pcap([frame for part in parts for frame in part]))
    return folder


@needs_wireshark
@pytest.mark.parametrize("pem", [PKCS1.replace(b"\n", b"\r\n"), CERTIFICATE + PKCS8], ids=["PKCS1", "PKCS8"])
def test_the_servers_key_decrypts_rsa_key_exchange_and_says_why_not_the_rest(folder, tmp_path, pem):
    (tmp_path / "key").write_bytes(pem)
    capture = rrlp_pcap.read(folder / "tls.pcap", keylog=tmp_path / "key")
    assert rows(capture.messages, "pdu") == [REQUEST, RESPONSE] * 3
    (detail,) = obstacles(capture)
    assert detail.startswith("2 TLS connections, 2 on a SUPL port: they do not use RSA key exchange")
    assert not read_key_log(tmp_path / "key").text()  # which is what `extract` embeds


@needs_wireshark
def test_a_key_log_decrypts_tls_1_0_to_1_3(folder):
    assert rows(rrlp_pcap.read(folder / "tls.pcap", keylog=folder / "keys").messages, "pdu") == [REQUEST, RESPONSE] * 5


@pytest.mark.parametrize(
    ("pem", "cause"),
    [
        (CERTIFICATE, "it is a certificate"),
        (KEY.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, BestAvailableEncryption(b"x")), "a passphrase"),
        (
            KEY.private_bytes(Encoding.PEM, PrivateFormat.TraditionalOpenSSL, BestAvailableEncryption(b"x")),
            "passphrase",
        ),
        (PKCS1[:100] + b"?" + PKCS1[100:], "a damaged key"),
    ],
    ids=range(4),
)
def test_a_pem_file_that_cannot_decrypt(tmp_path, pem, cause):
    (tmp_path / "key").write_bytes(pem)
    with pytest.raises(rrlp_pcap.CaptureError, match=cause):
        read_key_log(tmp_path / "key")


@needs_wireshark
def test_a_live_session_is_decrypted_as_it_goes_with_keys_that_come_later(tmp_path):
    (tmp_path / "keys").write_text(f"CLIENT_RANDOM {'01' * 32} 00\n")
    player = Player(step_s=3, keylog=tmp_path / "keys")
    asked, answered = session(tmp_path, Version.TLSv1_3, "DEFAULT", 21)
    assert not player.play(pcap(asked, seconds=[0] * len(asked))).shown
    player.play(pcap(answered, seconds=[4] * len(answered))).wait(12)
    assert [(each["imsi"], each["messages"], each["outcome"]) for each in player.shown] == [(IMSI, 2, "position")]
    assert not player.watcher._extractor._tls._keyed
    assert player.watcher.finish() is None


@needs_wireshark
def test_a_full_temporary_folder(folder, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    monkeypatch.setattr(shutil, "copyfileobj", full)
    advice = "temporary files: No space left on device; set TMPDIR to a folder with room"
    (detail,) = obstacles(read_octets((folder / "tls.pcap").read_bytes(), keylog=folder / "keys"))
    assert detail.endswith(advice)
    with pytest.raises(rrlp_pcap.CaptureError, match=advice):
        rrlp_pcap.read(io.BytesIO(LB.read_bytes()), engine="tshark")


@pytest.mark.parametrize(
    ("platform", "variable", "place"),
    [
        ("win32", "ProgramFiles", "Wireshark/tshark.exe"),
        ("darwin", "HOME", "Applications/Wireshark.app/Contents/MacOS/tshark"),
    ],
)
def test_tshark_is_found_where_its_installers_put_it(platform, variable, place, tmp_path, monkeypatch):
    (tmp_path / place).parent.mkdir(parents=True)
    (tmp_path / place).touch()
    monkeypatch.setenv(variable, str(tmp_path))
    monkeypatch.setattr(shutil, "which", lambda name: None)
    assert find_program("tshark") is None
    monkeypatch.setattr(sys, "platform", platform)
    assert find_program("tshark") == str(tmp_path / place)


@needs_wireshark
def test_wireshark_is_given_an_rsa_key_as_one(folder, tmp_path):
    (key := tmp_path / "the server's, key.pem").write_bytes(PKCS8)
    options = [word for each in launch.preferences("standard", str(key)) for word in ("-o", each)]
    command = ["tshark", "-r", folder / "tls.pcap", *options, "-Y", "rrlp"]
    assert len(subprocess.check_output(command).splitlines()) == 6
