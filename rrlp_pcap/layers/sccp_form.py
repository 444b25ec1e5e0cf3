"""Checks that octets are exactly one SCCP message (ITU-T Q.713, 4), which shows where an MTP3 routing label ends."""

from typing import NamedTuple

from rrlp_pcap.carriers.ss7.sccp import END_OF_OPTIONS, Type

LUDT = 0x13
CHECK_BIT_SIZES = (0, 2)  # the numbers of octets that MTP2 may leave behind a message


class _Form(NamedTuple):
    fixed_size: int  # the octets before the pointers
    mandatory: int  # the number of variable parameters
    has_options: bool
    pointer_size: int = 1


_FORMS: dict[int, _Form] = {
    Type.CR: _Form(5, 1, True),
    Type.CC: _Form(8, 0, True),
    Type.CREF: _Form(5, 0, True),
    Type.RLSD: _Form(8, 0, True),
    Type.RLC: _Form(7, 0, False),
    Type.DT1: _Form(5, 1, False),
    Type.UDT: _Form(2, 3, False),
    Type.IT: _Form(11, 0, False),
    Type.XUDT: _Form(3, 3, True),
    LUDT: _Form(3, 3, True, 2),
}


def checked_fields(message: bytes) -> int:
    """Count the type, pointers and lengths that fit one whole message. Return 0 if any of them does not fit."""
    if not message or not (form := _FORMS.get(message[0])):
        return 0
    count, size = form.mandatory + form.has_options, form.pointer_size
    end, checked = form.fixed_size + count * size, 1
    for index in range(count):
        at = form.fixed_size + index * size
        pointer = int.from_bytes(message[at : at + size], "little")
        if index == form.mandatory and not pointer:
            break
        if at + size - 1 + pointer != end:  # a pointer counts from its own last octet (2.3)
            return 0
        if index == form.mandatory:
            end = _end_of_options(message, end)
        else:
            length_size = size if index == form.mandatory - 1 else 1
            end += length_size + int.from_bytes(message[end : end + length_size], "little")
        checked += 2 if index < form.mandatory else 1
    return checked if len(message) - end in CHECK_BIT_SIZES else 0


def _end_of_options(message: bytes, start: int) -> int:
    while start < len(message) and message[start] != END_OF_OPTIONS:
        start += 2 + int.from_bytes(message[start + 1 : start + 2])
    return start + 1
