"""The messages of SCCP (ITU-T Q.713, ANSI T1.112)."""

from dataclasses import dataclass, fields, replace
from enum import IntEnum

import numpy as np

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.carriers.core.elements import Elements, OctetTags, find_elements
from rrlp_pcap.carriers.core.ledger import Reason
from rrlp_pcap.carriers.core.spans import Offset, Spans, Window, among


class Type(IntEnum):
    CR = 0x01
    CC = 0x02
    CREF = 0x03
    RLSD = 0x04
    RLC = 0x05
    DT1 = 0x06
    UDT = 0x09
    IT = 0x10
    XUDT = 0x11


DATA_PARAMETER, SEGMENTATION_PARAMETER, END_OF_OPTIONS = 0x0F, 0x10, 0x00
PCAP_SSN, BSC_LE_SSN, MSC_LE_SSN, SMLC_SSN, BSSAP_SSN = 249, 250, 251, 252, 254
FIRST_SEGMENT = 0x80
CONNECTIONLESS = (Type.UDT, Type.XUDT)

# Type: the size of its fixed part, and the offsets of its pointers to the data and to the options; 0 for none.
_LAYOUTS: dict[int, tuple[int, int, int]] = {
    Type.CR: (7, 0, 6),
    Type.CC: (9, 0, 8),
    Type.CREF: (6, 0, 5),
    Type.RLSD: (9, 0, 8),
    Type.RLC: (7, 0, 0),
    Type.DT1: (6, 5, 0),
    Type.UDT: (5, 4, 0),
    Type.IT: (7, 0, 0),
    Type.XUDT: (7, 5, 6),
}
_FIXED_SIZE, _DATA_POINTER, _OPTIONS_POINTER = np.array([_LAYOUTS.get(kind, (0, 0, 0)) for kind in range(256)]).T
_OPTIONS = OctetTags(fixed_size=((END_OF_OPTIONS, 0),))
_CHECK_BITS = (0, 2)  # octets that MTP2 may leave behind a message


@dataclass(frozen=True)
class Signals:
    """What SCCP or SUA says, in SCCP's terms. `data` is empty where there is none.

    `reference` is a CR's source reference, and any other's destination reference. `subsystem` is the one that a
    CR calls. `segmentation` is a connectionless segment's parameter as one number, or -1.
    """

    data: Spans
    kind: Ints
    reference: Ints
    source_reference: Ints
    subsystem: Ints
    more: Mask
    segmentation: Ints

    def where(self, chosen: Mask) -> "Signals":
        if chosen.all():
            return self
        rows = np.flatnonzero(chosen)
        return Signals(self.data.where(rows), *(getattr(self, field.name)[rows] for field in fields(self)[1:]))


def signals(messages: Spans) -> Signals:
    kind = messages.seen_as("SCCP").u8(0)
    if not (known := _FIXED_SIZE[kind] > 0).all():
        messages, kind = messages.where(known), kind[known]
    pointer = _DATA_POINTER[kind]
    data, length = _pointed_to(messages, pointer)
    unfit = (messages.size < _FIXED_SIZE[kind]) | ((pointer > 0) & (data.size != length))

    rows = np.flatnonzero(_OPTIONS_POINTER[kind] > 0)
    options = _options(messages.where(rows))
    optional_data, in_options = options.values[DATA_PARAMETER], pointer[rows] == 0
    start, end = data.start.copy(), np.where(pointer > 0, data.end, data.start)
    start[rows[in_options]], end[rows[in_options]] = optional_data.start[in_options], optional_data.end[in_options]
    data = replace(data, start=start, end=end)
    messages.where(rows[options.broken]).skip(Reason.MALFORMED, "SCCP optional part")
    segmentation, subsystem = np.full(len(kind), -1), np.zeros(len(kind), np.int64)
    segmentation[rows] = options.values[SEGMENTATION_PARAMETER].u32(0)
    subsystem[kind == Type.CR] = _called_subsystem(messages.where(kind == Type.CR))

    second_field = messages.u24_little(4)  # a source reference, or a DT1's flags
    more = (kind == Type.DT1) & (second_field & 1 == 1)
    found = Signals(data, kind, messages.u24_little(1), second_field, subsystem, more, segmentation)
    messages.where(unfit).skip(Reason.MALFORMED, "SCCP length")
    return found.where(~unfit)


def is_well_formed(messages: Window) -> Mask:
    """Whether each has the pointers and the length that every stack gives a message of its type."""
    kind, size = messages.u8(0), messages.size

    def ends_at(end: Offset) -> Mask:
        return among(size - end, _CHECK_BITS)

    def has_options_or_ends(pointer: int) -> Mask:
        return (messages.u8(pointer) == 1) | ((messages.u8(pointer) == 0) & ends_at(pointer + 1))

    forms = {
        Type.CR: among(messages.u16(4), (0x0202, 0x0302)),
        Type.CC: among(messages.u8(7), (2, 3)) & has_options_or_ends(8),
        Type.CREF: has_options_or_ends(5),
        Type.RLSD: has_options_or_ends(8),
        Type.RLC: ends_at(7),
        Type.DT1: among(messages.u16(4), (0x0001, 0x0101)) & ends_at(7 + messages.u8(6)),
        Type.UDT: messages.u16(1) & 0x0EFF == 0x0003,
        Type.IT: ends_at(11),
        Type.XUDT: (messages.u8(1) & 0x0E == 0) & (messages.u8(3) == 4),
    }
    return np.any([form & (kind == each) for each, form in forms.items()], axis=0)


def _pointed_to(messages: Spans, pointer: Offset) -> tuple[Spans, Ints]:
    """The value of a variable parameter, and the length that it claims. A pointer counts from its own position."""
    length_offset = pointer + messages.u8(pointer)
    length = messages.u8(length_offset)
    return messages.after(length_offset + 1).first(length), length


def _options(messages: Spans) -> Elements:
    pointer = _OPTIONS_POINTER[messages.u8(0)]
    distance = messages.u8(pointer)
    options = messages.after(np.where(distance > 0, pointer + distance, messages.size))
    return find_elements(options, _OPTIONS, [DATA_PARAMETER, SEGMENTATION_PARAMETER], until=END_OF_OPTIONS)


def _called_subsystem(requests: Spans) -> Ints:
    address, _ = _pointed_to(requests, 5)
    indicator = address.u8(0)
    itu = np.where(indicator & 0x02, address.u8(1 + 2 * (indicator & 0x01)), 0)
    # ANSI sets the national bit, and puts the subsystem first with its own flag. Some ITU networks set that bit too.
    is_ansi = (indicator & 0x81 == 0x81) & (itu < PCAP_SSN)
    return np.where(is_ansi, address.u8(1), itu)
