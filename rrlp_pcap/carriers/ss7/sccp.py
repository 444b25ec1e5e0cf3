"""The messages of SCCP (ITU-T Q.713, ANSI T1.112)."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.carriers.core import unsupported
from rrlp_pcap.carriers.core.elements import Elements, OctetTags, find_elements
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import Slices, Spans, among, looked_up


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
    LUDT = 0x13


DATA_PARAMETER, SEGMENTATION_PARAMETER, END_OF_OPTIONS = 0x0F, 0x10, 0x00
PCAP_SSN, BSC_LE_SSN, MSC_LE_SSN, SMLC_SSN, BSSAP_SSN = 249, 250, 251, 252, 254
FIRST_SEGMENT = 0x80
CONNECTIONLESS = (Type.UDT, Type.XUDT, Type.LUDT)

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
    Type.LUDT: (11, 7, 9),
}
_FIXED_SIZE, _DATA_POINTER, _OPTIONS_POINTER = np.array([_LAYOUTS.get(kind, (0, 0, 0)) for kind in range(256)]).T
_OPTIONS = OctetTags(fixed_size={END_OF_OPTIONS: 0})
_WITHOUT_DATA = (0x08, 0x0C, 0x0D, 0x0E, 0x0F)  # AK, EA, RSR, RSC and ERR
_UDTS, _XUDTS, _LUDTS = 0x0A, 0x12, 0x14
_RETURNS = {_UDTS: Type.UDT, _XUDTS: Type.XUDT, _LUDTS: Type.LUDT}  # each has the layout of what it returns
_TCAP_TAGS = (0x61, 0x62, 0x64, 0x65, 0x67, *range(0xE1, 0xE7), 0xF6)  # Q.773 and T1.114
_GLOBAL_TITLE = 0x3C


@dataclass(frozen=True)
class SccpMessages(Spans):
    """The user data, which may be empty, and the fields of SCCP messages or of the SUA messages that stand for them.

    `reference` is a CR's source reference, and any other's destination reference. `subsystem` is the one that a
    CR calls. `segmentation` is a connectionless segment's parameter as one number, or -1.
    """

    kind: Ints
    reference: Ints
    source_reference: Ints
    subsystem: Ints
    more: Mask
    segmentation: Ints


def signals(messages: Spans) -> SccpMessages:
    """Parse SCCP messages, and count those that are malformed or not read."""
    kind = messages.seen_as("SCCP").u8(0)
    if not (known := _FIXED_SIZE[kind] > 0).all():
        _count_unread(messages.where(~known))
        messages, kind = messages.where(known), kind[known]
    pointer = _DATA_POINTER[kind]
    data, length = mandatory_data(messages, kind)
    unfit = (messages.size < _FIXED_SIZE[kind]) | ((pointer > 0) & (data.size != length))

    rows = np.flatnonzero(_OPTIONS_POINTER[kind] > 0)
    found = options(optional_part(messages.where(rows), kind[rows])[0], [DATA_PARAMETER, SEGMENTATION_PARAMETER])
    optional_data, in_options = found.values[DATA_PARAMETER], pointer[rows] == 0
    start, end = data.start.copy(), np.where(pointer > 0, data.end, data.start)
    start[rows[in_options]], end[rows[in_options]] = optional_data.start[in_options], optional_data.end[in_options]
    messages.where(rows[found.broken]).skip(Reason.MALFORMED, "SCCP optional part")
    segmentation, subsystem = np.full(len(kind), -1), np.zeros(len(kind), np.int64)
    segmentation[rows] = found.values[SEGMENTATION_PARAMETER].u32(0)
    subsystem[kind == Type.CR] = _called_subsystem(messages.where(kind == Type.CR))

    second_field = messages.u24_little(4)  # a source reference, or a DT1's flags
    more = (kind == Type.DT1) & (second_field & 1 == 1)
    parsed = messages.replaced(start=start, end=end).as_type(
        SccpMessages,
        kind=kind,
        reference=messages.u24_little(1),
        source_reference=second_field,
        subsystem=subsystem,
        more=more,
        segmentation=segmentation,
    )
    return parsed.without(unfit, Reason.MALFORMED, "SCCP length")


def mandatory_data(messages: Slices, kind: Ints) -> tuple[Slices, Ints]:
    """Return the data parameter of the types that always have one, and its stated length."""
    return _pointed_to(messages, _DATA_POINTER[kind], kind == Type.LUDT)


def optional_part(messages: Slices, kind: Ints) -> tuple[Slices, Mask]:
    """Return the optional part, and whether there is one."""
    pointer, is_long = _OPTIONS_POINTER[kind], kind == Type.LUDT
    distance = _number(messages, pointer, is_long)
    present = (pointer > 0) & (distance > 0)
    return messages.after(np.where(present, pointer + is_long + distance, messages.size)), present


def options(optional_parts: Slices, tags: list[int]) -> Elements:
    return find_elements(optional_parts, _OPTIONS, tags, until=END_OF_OPTIONS)


def _pointed_to(messages: Slices, pointer: Ints, is_long: Mask) -> tuple[Slices, Ints]:
    """Return the value of a variable parameter, and its stated length.

    A pointer counts from its own position, and a long one from that of its second octet (Q.713, 2.3).
    """
    length_offset = pointer + is_long + _number(messages, pointer, is_long)
    length = _number(messages, length_offset, is_long)
    return messages.after(length_offset + 1 + is_long).first(length), length


def _number(messages: Slices, offset: Ints, is_long: Mask) -> Ints:
    """Read a pointer or a length. In LUDT and LUDTS it has two octets, the less significant first."""
    low = messages.u8(offset)
    return np.where(is_long, np.maximum(low | messages.u8(offset + 1) << 8, -1), low) if is_long.any() else low


def _count_unread(messages: Spans) -> None:
    """Count the types that are not read and may have data. Returned TCAP is common with MAP, and is not counted."""
    kind = messages.u8(0)
    pointer = _DATA_POINTER[looked_up(kind, _RETURNS, 0)]
    returned, _ = _pointed_to(messages, pointer, kind == _LUDTS)
    unread = ~among(kind, _WITHOUT_DATA) & ~((pointer > 0) & among(returned.u8(0), _TCAP_TAGS))
    unsupported.count_by(messages, unread, kind, "SCCP message type {:#04x}".format)


def _called_subsystem(requests: Spans) -> Ints:
    """Return the subsystem number in each CR's called address, or 0.

    In ITU and Japanese addresses it follows a point code of two octets, and in Chinese ones a point code of three.
    ANSI sets the national bit, swaps the two flags, and puts the subsystem first. Other networks may set that bit too.
    """
    address, size = _pointed_to(requests, np.full(len(requests), 5), np.zeros(len(requests), bool))
    indicator = address.u8(0)
    is_national = indicator & 0x80 != 0
    itu = np.where(indicator & 0x02, address.u8(1 + 2 * (indicator & 0x01)), 0)
    ansi = np.where(indicator & 0x01, address.u8(1), 0)
    # Without a global title, the size of the address shows its layout.
    with_wide_code = np.where(is_national, ansi, address.u8(4))
    by_size = looked_up(size, {2: address.u8(1), 4: itu * (indicator & 0x01), 5: with_wide_code}, 0)
    has_wide_codes = (requests.source | requests.target) & 0xFF0000 != 0
    is_ansi = is_national & (ansi >= PCAP_SSN) & ((itu < PCAP_SSN) | has_wide_codes)
    return np.where((indicator & _GLOBAL_TITLE == 0) & (size <= 5), by_size, np.where(is_ansi, ansi, itu))
