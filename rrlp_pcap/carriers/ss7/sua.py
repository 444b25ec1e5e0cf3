"""SUA (RFC 3868), which stands in for SCCP."""

from dataclasses import replace
from enum import IntEnum

import numpy as np

from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import Spans, among
from rrlp_pcap.carriers.ss7 import sigtran
from rrlp_pcap.carriers.ss7.associations import Associations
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


class Sua:
    """Reads SUA as SCCP. Only a connection's first message has point codes, so the nodes are the association's ends."""

    def __init__(self) -> None:
        self._associations = Associations()

    def signals(self, messages: Spans) -> SccpMessages:
        messages = messages.seen_as("SUA").where(among(messages.u16(2), AS_SCCP))
        code = messages.u16(2)
        kind = np.select([code == each for each in AS_SCCP], list(AS_SCCP.values()))
        parameters = sigtran.parameters(messages.after(sigtran.HEADER), Tag)
        values = parameters.values
        called = sigtran.parameters(values[Tag.DESTINATION_ADDRESS].after(_ADDRESS_HEADER), [SUBSYSTEM_TAG])
        source_reference = values[Tag.SOURCE_REFERENCE].u32(0)
        messages.where(parameters.broken).skip(Reason.MALFORMED, "SUA parameter length")
        signals = SccpMessages(
            messages.moved_to(values[Tag.DATA]),
            kind,
            np.where(kind == Type.CR, source_reference, values[Tag.DESTINATION_REFERENCE].u32(0)),
            source_reference,
            called.values[SUBSYSTEM_TAG].u32(0),
            (kind == Type.DT1) & (np.maximum(values[Tag.SEQUENCE_NUMBER].u32(0), 0) & MORE_DATA != 0),
            values[Tag.SEGMENTATION].u32(0),
        ).where(~parameters.broken)
        return replace(signals, data=self._associations.with_nodes(signals))
