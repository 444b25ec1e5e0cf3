"""Integers packed end to end in an OCTET STRING, with widths that are sent elsewhere."""

from collections.abc import Sequence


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
        values.append(value - (value >> (width - 1) << width) if index >= unsigned else value)
    return values
