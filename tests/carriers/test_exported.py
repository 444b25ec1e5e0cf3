from rrlp_pcap.layers import RRLP, ExportedPDU, ExportedTag
from tests.support import pdus
from tests.support.captures import read_frames, rows

REQUEST, RESPONSE = RRLP(pdus.request()), RRLP(pdus.position())


def test_flows_come_from_addresses_and_ports():
    ends = [("198.51.100.1", "192.0.2.1", 1), ("198.51.100.1", "192.0.2.1", 2), ("2001:db8::1", "2001:db8::2", 1)]
    frames = [ExportedPDU.between(server, handset, 7275, port) / REQUEST for handset, server, port in ends]
    frames += [ExportedPDU.between(handset, server, port, 7275) / RESPONSE for handset, server, port in ends]
    capture = read_frames(frames, 252)
    assert rows(capture.messages, "flow") == [1, 2, 3, 1, 2, 3]
    assert capture.flows.link[0] == "192.0.2.1 port 7275 with 198.51.100.1 port 1"


def test_a_long_pause_starts_a_new_flow():
    frames = [ExportedPDU() / pdu for pdu in (REQUEST, RESPONSE, REQUEST)]
    assert rows(read_frames(frames, 252, seconds=[0, 130, 600]).messages, "flow") == [1, 1, 2]


def test_other_dissectors_and_broken_tags_are_counted():
    padded, other = (ExportedPDU(tags=[ExportedTag(value=name)]) / REQUEST for name in (b"rrlp\0\0\0\0", b"sip"))
    capture = read_frames([other, b"\0\x0c\0\xffrrlp", padded], 252)
    assert rows(capture.messages, "frame") == [3]
    assert rows(capture.skipped, "reason", "detail") == [
        ("unsupported", "exported PDUs for 'sip'"),
        ("malformed", "exported PDU tags"),
    ]
