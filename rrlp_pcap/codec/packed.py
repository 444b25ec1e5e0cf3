"""Integers packed into strings, of which the schema knows nothing."""

from collections.abc import Sequence
from typing import TypeVar

from rrlp_pcap.arrays import Ints

_Code = TypeVar("_Code", int, Ints)


def twos_complement(code: _Code, width: int | _Code) -> _Code:
    """The signed number in the last `width` bits."""
    sign = 1 << (width - 1)
    return (code & (sign - 1)) - (code & sign)


def unpack(octets: bytes, widths: Sequence[int], unsigned: int = 0) -> list[int]:
    """From the first bit; all but the first `unsigned` are two's complement. Bits that are left are ignored.

    Raises ValueError if the octets are too few.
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
