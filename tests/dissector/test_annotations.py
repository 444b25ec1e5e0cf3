"""Packet comments as fields. version_1.pcapng is frozen: every later release must read it as these tests say."""

from pathlib import Path

import pytest

import rrlp_pcap
from tests.cli.test_commands import run
from tests.support import pdus
from tests.support.captures import LB, exported, needs_wireshark, rows
from tests.support.plugin import fields, run_tool, with_plugin

pytestmark = needs_wireshark
VERSION_1 = Path(__file__).with_name("version_1.pcapng")


def plugin_fields(path, *names, options=()):
    return list(fields(path, [f"rrlp_pcap.{name}" for name in names], *options).values())


def commented(folder, *comments):
    (folder / "plain.pcap").write_bytes(exported([pdus.ack()] * len(comments)))
    options = [each for frame, text in enumerate(comments, 1) for each in ("-a", f"{frame}:{text}")]
    run_tool("editcap", *options, folder / "plain.pcap", folder / "commented.pcapng")
    return folder / "commented.pcapng"


@pytest.mark.parametrize("options", [(), ("-2",)], ids=["one pass", "two"])
def test_version_1(options):
    names = (
        "flow",
        "procedure",
        "outcome",
        "response_frame",
        "request_frame",
        "latency_s",
        "finding",
        "severity",
        "side",
    )
    assert plugin_fields(VERSION_1, *names, options=options) == [
        [(1, "1"), (2, "1")],
        [(1, "1"), (2, "1")],
        [(1, "position")],
        [(1, "2")],
        [(2, "1")],
        [(2, "25.5")],
        [(2, "late-response")],
        [(2, "warning")],
        [(2, "handset")],
    ]


def test_a_finding_is_expert_info_and_in_the_info_column():
    assert "late-response: It took 25.5 s" in with_plugin(VERSION_1, "-q", "-z", "expert,warn")
    assert "[late-response] msrPositionRsp" in with_plugin(VERSION_1, "-Y", "rrlp_pcap.warning")


def test_annotating_version_1_again_replaces_it_and_keeps_the_users_comment(tmp_path):
    run("annotate", VERSION_1, "-o", tmp_path / "a.pcapng")
    latency, comments = fields(tmp_path / "a.pcapng", ["rrlp_pcap.latency_s", "frame.comment"]).values()
    assert latency == [(2, "25.5")]
    assert comments[0] == (1, "Taken in the lab")


def test_fields_equal_the_tables_and_the_flows_are_listed(tmp_path):
    run("annotate", LB, "-o", path := tmp_path / "a.pcapng")
    capture = rrlp_pcap.read(LB)
    names = [f"rrlp_pcap.{name}" for name in ("flow", "procedure", "latency_s", "finding")]
    flow, procedure, latency, finding, info = fields(path, [*names, "_ws.col.Info"]).values()
    assert [frame for frame, _ in flow] == list(range(1, 82))
    assert set(rows(capture.messages.astype({"flow": str}), "frame", "flow")) <= set(flow)
    assert procedure == rows(capture.messages.astype({"procedure": str}), "frame", "procedure")
    assert set(rows(capture.responses, "frame", "latency_s")) <= {(frame, float(each)) for frame, each in latency}
    assert sorted(finding) == sorted(rows(capture.findings, "frame", "code"))
    lines = with_plugin(path, "-q", "-z", "rrlp_pcap,flows").splitlines()
    assert [line.split()[6] for line in lines[1:] if line[0] != " "] == list(capture.flows.outcome)
    latency = f"{capture.flows.latency_s[2]:.3f}"
    assert ["3", "17-78", "lb", "4", latency, "warning", "location_error", "(notEnoughSats)"] in map(str.split, lines)
    listed = {f"{code} ({severity})" for code, severity in rows(capture.findings, "code", "severity")}
    assert {line.strip() for line in lines if line[0] == " "} == listed
    assert [dict(info)[frame].split(":")[0] for frame, _ in flow] == [f"Flow {number}" for _, number in flow]


def test_the_list_of_flows_says_what_to_do_without_annotations():
    assert "rrlp-pcap annotate" in with_plugin(LB, "-q", "-z", "rrlp_pcap,flows")


def test_links_are_left_out_once_the_frames_are_numbered_otherwise(tmp_path):
    run_tool("editcap", "-r", VERSION_1, tmp_path / "a.pcapng", "2")
    request, latency, outdated = plugin_fields(tmp_path / "a.pcapng", "request_frame", "latency_s", "outdated")
    assert (request, latency, len(outdated)) == ([], [(1, "25.5")], 1)


def test_later_versions_unknown_items_and_edited_comments(tmp_path):
    path = commented(
        tmp_path,
        "[rrlp-pcap 2] flow 7",
        "[rrlp-pcap 1] flow 8; colour red; procedure 3",
        "[rrlp-pcap 1] flow 99999999999999999999",
        "[rrlp-pcap 1] flow 9; latency 1.2.3 s; request x; finding a%s; severity outdated | %n ]] os.exit() | flow 4",
        "see [rrlp-pcap 1] flow 5",
    )
    flow, procedure, latency, outdated = plugin_fields(path, "flow", "procedure", "latency_s", "outdated")
    assert (flow, procedure, latency) == ([(2, "8"), (4, "9")], [(2, "3")], [])
    assert [frame for frame, _ in outdated] == [1]
    assert "a%s: %n ]] os.exit() | flow 4" in with_plugin(path, "-q", "-z", "expert,note")
