"""M3UA (RFC 4666), recognised by its header on any port and payload protocol identifier."""

from dataclasses import replace

from rrlp_pcap.arrays import Ints
from rrlp_pcap.carriers.elements import find_elements
from rrlp_pcap.carriers.ledger import Reason
from rrlp_pcap.carriers.spans import Spans, Window

VERSION = 1
TRANSFER_CLASS, DATA_TYPE = 1, 1
PROTOCOL_DATA = 0x0210
SCCP_SERVICE, ISUP_SERVICE = 3, 5
_HEADER, _ROUTING_LABEL = 8, 12
_OTHER_ADAPTATIONS = {6: "M2UA", 7: "SUA", 8: "SUA", 11: "M2PA"}  # by message class
_POINT_CODE_BITS = 32


def sccp_messages(user_messages: Spans) -> Spans:
    """The SCCP messages. Their `source` and `target` are point codes, under the network indicator."""
    sigtran = user_messages.where(user_messages.u16(0) == VERSION << 8).seen_as("SIGTRAN management")
    message_class = sigtran.u8(2)
    for each, name in _OTHER_ADAPTATIONS.items():
        sigtran.where(message_class == each).skip(Reason.UNSUPPORTED, name)
    transfers = sigtran.where((message_class == TRANSFER_CLASS) & (sigtran.u8(3) == DATA_TYPE)).seen_as("M3UA")
    parameters = find_elements(transfers.after(_HEADER), _parameter, [PROTOCOL_DATA], until=PROTOCOL_DATA)
    data = transfers.moved_to(parameters.values[PROTOCOL_DATA])
    data = data.without(data.size < _ROUTING_LABEL, Reason.MALFORMED, "M3UA protocol data")
    service = data.u8(8)
    data.where(service == ISUP_SERVICE).seen_as("ISUP")
    data = data.where(service == SCCP_SERVICE)
    network = data.u8(9) << _POINT_CODE_BITS
    return replace(data.after(_ROUTING_LABEL), source=network | data.u32(0), target=network | data.u32(4))


def point_code(node: int) -> int:
    return node & ((1 << _POINT_CODE_BITS) - 1)


def _parameter(rest: Window) -> tuple[Ints, int, Ints, Ints]:
    size = rest.u16(2)
    return rest.u16(0), 4, size - 4, -size % 4
