"""SUA (RFC 3868), which stands in for SCCP."""

from enum import IntEnum

import numpy as np

from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import Spans, among, looked_up
from rrlp_pcap.carriers.ss7 import sigtran
from rrlp_pcap.carriers.ss7.sccp import SccpMessages, Type


class Tag(IntEnum):
    ROUTING_CONTEXT = 0x0006
    SOURCE_ADDRESS = 0x0102
    DESTINATION_ADDRESS = 0x0103
    SOURCE_REFERENCE = 0x0104
    DESTINATION_REFERENCE = 0x0105
    SEQUENCE_NUMBER = 0x0107
    DATA = 0x010B
    PROTOCOL_CLASS = 0x0115
    SEGMENTATION = 0x0117


# Message class and type: the SCCP message that it stands for.
AS_SCCP = {
    0x0701: Type.XUDT,
    0x0801: Type.CR,
    0x0802: Type.CC,
    0x0803: Type.CREF,
    0x0804: Type.RLSD,
    0x0805: Type.RLC,
    0x0808: Type.DT1,
    0x080B: Type.IT,
}
SUBSYSTEM_TAG = 0x8003
MORE_DATA = 0x100
_ADDRESS_HEADER = 4


def signals(messages: Spans) -> SccpMessages:
    """Read SUA as SCCP. Only a connection's first message has point codes, so the ends are left as they are."""
    messages = messages.seen_as("SUA").where(among(messages.u16(2), AS_SCCP))
    kind = looked_up(messages.u16(2), AS_SCCP, 0)
    parameters = sigtran.parameters(messages.after(sigtran.HEADER), Tag)
    values = parameters.values
    called = sigtran.parameters(values[Tag.DESTINATION_ADDRESS].after(_ADDRESS_HEADER), [SUBSYSTEM_TAG])
    source_reference = values[Tag.SOURCE_REFERENCE].u32(0)
    parsed = messages.moved_to(values[Tag.DATA]).as_type(
        SccpMessages,
        kind=kind,
        reference=np.where(kind == Type.CR, source_reference, values[Tag.DESTINATION_REFERENCE].u32(0)),
        source_reference=source_reference,
        subsystem=called.values[SUBSYSTEM_TAG].u32(0),
        more=(kind == Type.DT1) & (np.maximum(values[Tag.SEQUENCE_NUMBER].u32(0), 0) & MORE_DATA != 0),
        segmentation=values[Tag.SEGMENTATION].u32(0),
    )
    return parsed.without(parameters.broken, Reason.MALFORMED, "SUA parameter length")
