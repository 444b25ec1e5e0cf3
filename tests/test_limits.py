"""Each limit of docs/limits.md gives a refusal or a counted skip, under a cap on memory and time."""

import json
import os
import subprocess
import sys

import pytest

import rrlp_pcap
from rrlp_pcap.carriers.supl import tls
from rrlp_pcap.inputs import keylog
from tests.support import floods
from tests.support.captures import LB, ROOT, read_octets, rows
from tests.support.floods import MUCH

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")


def outcome(flood):
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # each thread reserves memory that counts towards the cap
    command = [sys.executable, "-m", "tests.support.floods", flood]
    result = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    ("flood", "reason", "detail", "frames"),
    [
        ("tcp_gaps", "incomplete", "SUPL over TCP", 2 * MUCH),  # the gap, and the end that is no message
        ("tcp_unfinished_messages", "incomplete", "SUPL over TCP", MUCH),
        ("tcp_crumbs_behind_a_gap", "incomplete", "SUPL over TCP", 10_001),
        ("tcp_openings", "no_rrlp", "TCP", 100_000),
        ("tls_without_keys", "encrypted", f"{MUCH} TLS connections", MUCH),
        ("ip_fragments", "incomplete", "IP fragments", MUCH),
        ("empty_ip_fragments", "incomplete", "IP fragments", 100_000),
        ("sctp_fragments", "incomplete", "SCTP fragments", MUCH),
        ("sctp_fragments_backwards", "incomplete", "SCTP fragments", 5000),
        ("sctp_chunks", "unsupported", "more than 2048 chunks", 1),
        ("sccp_segments", "incomplete", "SCCP segments", 100_000),
        ("lapdm_segments", "incomplete", "LAPDm segments", 80_000),
        ("long_llc_frames", "malformed", "LLC frame length", 100),
        ("tunnels", "unsupported", "more than 4 tunnels", 1),
        ("dissector_names", "unsupported", "others", 20_000 - 200),
        ("huge_record", "malformed", "a record claims", 1),
        ("huge_block", "malformed", "a block claims", 1),
        ("interfaces", "malformed", "a section has more than 65536 interfaces", 1),
        ("secrets", "malformed", "there are more than 64 MiB", 1),
        ("zstd_bomb", "no_rrlp", "IP", MUCH),
        ("endless_line", "malformed", "line 2: the line is too long", 1),
        ("open_comments", "malformed", "line 40: 'zz' is not hex", 1),
    ],
)
def test_what_is_past_a_limit_is_counted(flood, reason, detail, frames):
    assert [count for why, text, count in outcome(flood) if why == reason and text.startswith(detail)] == [frames]


@pytest.mark.parametrize("flood", ["sccp_openings", "mtp2_frames"])
def test_connections_that_never_end_are_forgotten(flood):
    assert outcome(flood) == []


@pytest.mark.parametrize("flood", ["xz_window", "zstd_window"])
def test_compression_that_needs_too_much_memory_is_refused(flood):
    assert "memory" in outcome(flood).lower()


def test_a_key_log_that_is_too_large_is_refused(tmp_path):
    with (tmp_path / "keys").open("wb") as file:
        file.truncate(keylog.LARGEST_KEY_LOG + 1)
    with pytest.raises(rrlp_pcap.CaptureError, match="keys: a key log may have 64 MiB at most"):
        rrlp_pcap.read(LB, keylog=tmp_path / "keys")


def test_tls_beyond_what_is_decrypted_at_once_is_counted(tmp_path, monkeypatch):
    monkeypatch.setattr(tls, "MOST_KEYED_OCTETS", 20_000)
    (tmp_path / "keys").write_text(f"CLIENT_RANDOM {'ff' * 32} {'00' * 48}\n")
    skipped = read_octets(b"".join(floods.tls_without_keys(3)), keylog=tmp_path / "keys").skipped
    assert rows(skipped, "reason", "frames") == [("encrypted", 3)]
    assert skipped.detail[0].endswith("decrypted at once; read fewer files together")
