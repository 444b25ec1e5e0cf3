"""The IPA multiplex of ip.access and Osmocom, which carries RSL and SCCP over TCP."""

from rrlp_pcap.carriers.core.spans import Spans, key_of

HEADER = 3
RSL_STREAM, SCCP_STREAM, CONTROL_STREAM, OML_STREAM = 0x00, 0xFD, 0xFE, 0xFF
LAST_RSL_STREAM = 0x3F  # some stations number their transceivers here


def split(messages: Spans) -> tuple[Spans, Spans]:
    """Return the RSL, with a transceiver as `source`, and the SCCP, with the TCP connection's ends as its nodes."""
    stream, payloads = messages.seen_as("IPA").u8(2), messages.after(HEADER)
    rsl = payloads.replaced(source=key_of(payloads.connection, stream)).where(stream <= LAST_RSL_STREAM)
    sccp = payloads.where(stream == SCCP_STREAM)
    return rsl, sccp.replaced(source=key_of(sccp.connection, sccp.source), target=key_of(sccp.connection, sccp.target))
