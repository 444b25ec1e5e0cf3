"""Gives bit strings and object identifiers their usual notation, and packs bits into octets."""

_LONGEST_IDENTIFIER = 64  # octets; TS 29.002 allows 16


def bits_text(octets: bytes, size: int) -> str:
    """Write a BIT STRING as 0s and 1s, first bit first."""
    return "".join(f"{octet:08b}" for octet in octets)[:size]


def bits_octets(number: int, size: int) -> bytes:
    """Pack a number of `size` bits into octets, padded with zeros at the end."""
    return (number << -size % 8).to_bytes((size + 7) // 8)


def object_identifier(octets: bytes) -> str | bytes:
    """Return an identifier's dotted form (X.690, 8.19). Octets that are no valid identifier are returned unchanged."""
    if not 0 < len(octets) <= _LONGEST_IDENTIFIER or octets[-1] & 0x80:
        return octets
    numbers, number = [], 0
    for octet in octets:
        number = number << 7 | octet & 0x7F
        if not octet & 0x80:
            numbers.append(number)
            number = 0
    top = min(numbers[0] // 40, 2)
    return ".".join(map(str, [top, numbers[0] - 40 * top, *numbers[1:]]))
