"""Grades how well some octets fit the form of an SCCP message. That tells the headers before it apart."""

import numpy as np

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.carriers.core.spans import Slices, among
from rrlp_pcap.carriers.ss7 import sccp
from rrlp_pcap.carriers.ss7.sccp import Type

ILL_FORMED, PLAUSIBLE, EXACT = 0, 1, 2
CHECK_BITS = (0, 2)  # octets that MTP2 may leave behind a message
_SIZES = {Type.RLC: 7, Type.IT: 11}  # of the messages without pointers


def grade(messages: Slices) -> Ints:
    """Grade a message PLAUSIBLE if its fixed part is as usual for its type, and EXACT if its lengths also add up."""
    grades = np.full(len(messages), ILL_FORMED)
    if len(rows := np.flatnonzero(_starts_well(messages))):
        plausible = messages.where(rows)
        grades[rows] = np.where(among(plausible.end - _ends(plausible), CHECK_BITS), EXACT, PLAUSIBLE)
    return grades


def _starts_well(messages: Slices) -> Mask:
    kind, size = messages.u8(0), messages.size

    def has_options_or_ends(pointer: int) -> Mask:
        return (messages.u8(pointer) == 1) | ((messages.u8(pointer) == 0) & among(size - pointer - 1, CHECK_BITS))

    is_connectionless = messages.u8(1) & 0x0E == 0  # protocol class 0 or 1
    forms = {
        Type.CR: among(messages.u16(4), (0x0202, 0x0302)),
        Type.CC: among(messages.u8(7), (2, 3)) & has_options_or_ends(8),
        Type.CREF: has_options_or_ends(5),
        Type.RLSD: has_options_or_ends(8),
        Type.DT1: among(messages.u16(4), (0x0001, 0x0101)),
        Type.UDT: is_connectionless & (messages.u8(2) == 3),
        Type.XUDT: is_connectionless & (messages.u8(3) == 4),
        Type.LUDT: is_connectionless & among(messages.u16(3), (0x0700, 0x0800)),
    } | {each: among(size - fixed, CHECK_BITS) for each, fixed in _SIZES.items()}
    return np.any([form & (kind == each) for each, form in forms.items()], axis=0)


def _ends(messages: Slices) -> Ints:
    """Return where in the batch each message ends by its own pointers and lengths, or -1 if they do not say."""
    kind = messages.u8(0)
    data, length = sccp.mandatory_data(messages, kind)
    end = np.where(data.size == length, data.end, -1)
    for each in (Type.CC, Type.CREF, Type.RLSD, *_SIZES):
        end[kind == each] = messages.end[kind == each]  # without options, their size has been checked
    is_request = kind == Type.CR
    end[is_request] = (messages.start + 8 + messages.u8(7))[is_request]  # the end of the called address
    optional_part, has_options = sccp.optional_part(messages, kind)
    options = sccp.options(optional_part.where(has_options), [sccp.END_OF_OPTIONS])
    end[has_options] = np.where(options.found[sccp.END_OF_OPTIONS], options.values[sccp.END_OF_OPTIONS].end, -1)
    return end
