"""Reads integers that are packed into strings, in a way that the ASN.1 schema does not describe."""

from collections.abc import Sequence
from typing import TypeVar

from rrlp_pcap.arrays import Ints

_Code = TypeVar("_Code", int, Ints)


def twos_complement(code: _Code, width: int | _Code) -> _Code:
    """Read the lowest `width` bits as a signed number."""
    sign = 1 << (width - 1)
    return (code & (sign - 1)) - (code & sign)


def unpack(octets: bytes, widths: Sequence[int], unsigned: int = 0) -> list[int]:
    """Read numbers of these widths from the start of the octets, and ignore any bits after them.

    The first `unsigned` numbers are unsigned, and the others two's complement. Raise ValueError if the octets are
    too few.
    """
    left, number = 8 * len(octets), int.from_bytes(octets)
    if sum(widths) > left:
        raise ValueError(f"{sum(widths)} bits needed, {left} sent")
    values = []
    for index, width in enumerate(widths):
        left -= width
        value = number >> left & ((1 << width) - 1)
        values.append(twos_complement(value, width) if index >= unsigned else value)
    return values
