"""BSSLAP (TS 48.071), between the SMLC and the BSC."""

from enum import IntEnum

import numpy as np

from rrlp_pcap.carriers.core.elements import OctetTags, find_elements
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import DOWNLINK, UPLINK, Spans
from rrlp_pcap.carriers.core.traffic import Collector, Event
from rrlp_pcap.carriers.gsm.causes import BSSLAP_CAUSE_NAMES


class Type(IntEnum):
    TA_REQUEST = 0x01
    TA_RESPONSE = 0x02
    REJECT = 0x0A
    RESET = 0x0B
    ABORT = 0x0C
    TA_LAYER_3 = 0x0D
    MS_POSITION_COMMAND = 0x0F
    MS_POSITION_RESPONSE = 0x10


class Tag(IntEnum):
    TIMING_ADVANCE = 0x01
    CELL_IDENTITY = 0x09
    CHANNEL_DESCRIPTION = 0x10
    CAUSE = 0x18
    RRLP_FLAG = 0x19
    RRLP = 0x1B


ELEMENTS = OctetTags(
    two_octet_length=(Tag.RRLP,),
    fixed_size={
        Tag.TIMING_ADVANCE: 1,
        Tag.CELL_IDENTITY: 2,
        Tag.CHANNEL_DESCRIPTION: 3,
        Tag.CAUSE: 1,
        Tag.RRLP_FLAG: 1,
    },
)
_EVENTS = {Type.REJECT: Event.REJECT, Type.RESET: Event.RESET, Type.ABORT: Event.ABORT}


def read(messages: Spans, collector: Collector) -> None:
    kind, bodies = messages.seen_as("BSSLAP").u8(0), messages.after(1)
    for each, event in _EVENTS.items():
        if len(failures := bodies.where(kind == each)):
            cause = find_elements(failures, ELEMENTS, [Tag.CAUSE], until=Tag.CAUSE).values[Tag.CAUSE]
            collector.add_events(failures, event, cause=BSSLAP_CAUSE_NAMES[cause.u8(0)])

    uplink = kind == Type.MS_POSITION_RESPONSE
    bodies = bodies.replaced(direction=np.where(uplink, UPLINK, DOWNLINK))
    bodies = bodies.where(uplink | (kind == Type.MS_POSITION_COMMAND))
    elements = find_elements(bodies, ELEMENTS, [Tag.RRLP], until=Tag.RRLP)
    pdus = bodies.moved_to(elements.values[Tag.RRLP])
    collector.note_server(pdus, pdus.direction)
    collector.add_pdus(pdus.without(~elements.found[Tag.RRLP], Reason.MALFORMED, "BSSLAP RRLP element"))
