"""The plugin on the rarer carriers."""

from itertools import cycle

import pytest

from rrlp_pcap import layers
from tests.support import pdus, variants
from tests.support.apdus import LAYOUTS, STANDARD, segments
from tests.support.captures import needs_wireshark, pcap
from tests.support.plugin import fields, run_tool
from tests.support.segments import LONG, ONE, OTHER_LONG, TWO, alternating, in_apdus, pieces
from tests.support.variants import ITU, JAPAN, REQUEST, VARIANTS, ansi, bssap, dt1, dtap, gsmtap
from tools.simulation.links import Um

pytestmark = needs_wireshark
FIRST, SECOND, ASKED = ("msrPositionRsp", 1), ("msrPositionRsp", 2), ("msrPositionReq", 5)


@pytest.fixture
def shown(tmp_path):
    """The component and reference number of each PDU that the plugin shows, all of which must decode."""

    def show(frames, link_type=1, *options):
        (tmp_path / "a.pcap").write_bytes(pcap(frames, link_type))
        names = ["rrlp_pcap.component", "rrlp_pcap.reference", "rrlp_pcap.undecodable"]
        components, references, undecodable = fields(tmp_path / "a.pcap", names, *options).values()
        assert not undecodable
        return [(name, int(number)) for (_, name), (_, number) in zip(components, references, strict=True)]

    return show


@pytest.mark.parametrize("name", [name for name in VARIANTS if "PROXY" not in name])
def test_the_request_is_shown(name, shown):
    assert shown(*VARIANTS[name]) == [ASKED]


@pytest.mark.parametrize("name", ["PROXY 1 alone", "PROXY 1 with ULP", "PROXY 2 alone"])
def test_the_request_is_shown_behind_a_proxy_header_with_the_documented_option(name, shown):
    assert shown(*VARIANTS[name], "-o", "tcp.try_heuristic_first:TRUE") == [ASKED]


def test_high_speed_mtp2_without_a_pseudo_header_with_the_documented_option(shown):
    frame = variants.high_speed(ITU + dt1(bssap()))
    assert shown([frame], 140, "-o", "mtp2.use_extended_sequence_numbers:TRUE") == [ASKED]


def test_two_e1_links_with_the_same_tei_do_not_mix(tmp_path):
    paths = [tmp_path / name for name in ("one.pcap", "two.pcap", "both.pcapng")]
    for path, pdu, start in zip(paths, (LONG, OTHER_LONG), (0, 0.5), strict=False):
        messages = enumerate(segments(pdu, 40))
        frames = [layers.LAPD(control=2 * n) / layers.RSL(type=2) / layers.GSMLayer3(each) for n, each in messages]
        path.write_bytes(pcap(frames, 203, [start + n for n in range(len(frames))]))
    run_tool("mergecap", "-I", "none", "-w", paths[2], *paths[:2])
    found = fields(paths[2], ["rrlp_pcap.reference", "rrlp_pcap.segment"], "-o", "lapd.use_gsm_sapi_values:TRUE")
    assert found["rrlp_pcap.reference"] == [(5, "1"), (6, "2")]
    assert [int(frame) for _, frame in found["rrlp_pcap.segment"]] == [1, 3, 5, 2, 4, 6]


@pytest.mark.parametrize("passes", [[], ["-2"]])
@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_apdus_in_either_layout_with_and_without_a_lost_segment(layout, passes, shown):
    messages = []
    for cr in (0, 1):
        whole = segments(LONG, 40, layout, cr)
        messages += whole[::2] + whole + whole[:2] + segments(REQUEST, 40, layout, cr) + whole[1:]
    assert shown([gsmtap(each, kind=2) for each in messages], 1, *passes) == [FIRST, ASKED] * 2


def test_apdus_in_ui_frames(shown):
    assert shown([gsmtap(variants.ui_frame(each)) for each in segments(LONG, 55, STANDARD)]) == [FIRST]


@pytest.mark.parametrize(
    ("label", "standard"), [(ITU, "ITU"), (ansi(), "ITU"), (ansi(), "ANSI"), (JAPAN, "ITU"), (JAPAN, "Japan")]
)
def test_segments_of_two_connections_behind_each_label_whatever_wireshark_expects(label, standard, shown):
    as_dtap = [dt1(dtap(each), reference=1) for each in segments(LONG, 40)]
    as_bssmap = [dt1(part, more, reference=2) for part, _, more in pieces(bssap(OTHER_LONG), 30)]
    frames = [label + each for each in alternating(as_dtap, as_bssmap)]
    assert shown(frames, 141, "-o", f"mtp3.standard:{standard}") == [FIRST, SECOND]


def test_an_ludt_may_hold_more_than_bssap_can_count(shown):
    pdu = pdus.measurements(1, [[pdus.measured(each) for each in range(16)]] * 3)
    assert len(pdu) > 255
    assert shown([ITU + variants.ludt(bssap(pdu, 0x3A))], 141) == [FIRST]


@pytest.mark.parametrize("uplink_is_0", [False, True])
@pytest.mark.parametrize("start", [0, 2], ids=["from the SABM", "late"])
def test_a_hopping_channel(uplink_is_0, start, shown):
    link = Um(ONE, 0)
    frames = link.open() + in_apdus(link, LONG, uplink=False) + in_apdus(link, OTHER_LONG) + link.send(LONG, False)
    frames.insert(6, frames[5].copy())  # a retransmission
    frames += link.close() + (link := Um(TWO, 0)).open() + link.send(OTHER_LONG, False)
    for frame, arfcn in zip(frames, cycle([65, 60, 55, 55, 50]), strict=False):
        frame[layers.GSMTAP].arfcn = 0 if uplink_is_0 and frame[layers.GSMTAP].uplink else arfcn
    assert shown(frames[start:]) == shown(frames[start:], 1, "-2") == [FIRST, SECOND, FIRST, SECOND]


@pytest.mark.parametrize("lost", range(4))
def test_a_frame_lost_on_one_carrier_is_not_made_up_for_by_another(lost, shown):
    one, two = Um(ONE, 0, arfcn=20), Um(TWO, 0, arfcn=30)
    damaged = one.send(LONG, True)
    del damaged[lost]
    assert shown(one.open() + two.open() + alternating(damaged, two.send(OTHER_LONG, True))) == [SECOND]


def test_lcs_cause_of_a_position_response(tmp_path):
    frames = [variants.position_response(rrlp + b"\x48\x81\x06") for rrlp in (b"", b"\x4a\x81\x00\x3f\x81\x46")]
    (tmp_path / "a.pcap").write_bytes(pcap(frames))
    found = fields(tmp_path / "a.pcap", ["rrlp_pcap.lcs_cause", "_ws.col.Info"])
    assert found["rrlp_pcap.lcs_cause"] == [(1, "6"), (2, "6")]
    assert all(text.endswith("LCS cause: target MS unreachable") for _, text in found["_ws.col.Info"])
