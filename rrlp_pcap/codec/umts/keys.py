"""The keys for ciphered broadcast assistance, which a handset gets in the result of an LCS-MOLR (TS 24.080, 4.4.2)."""

from collections.abc import Iterator
from typing import Any

from rrlp_pcap.codec.umts.syntaxes import members_named

_SUPPLEMENTARY_SERVICES = 0x0B
_FACILITY, _RELEASE_COMPLETE = 0x3A, 0x2A  # TS 24.080, 2.3 and 2.5
_FACILITY_ELEMENT, _RETURN_RESULT, _SEQUENCE, _INTEGER, _KEYS = 0x1C, 0xA2, 0x30, 0x02, 0x81
_LCS_MOLR = bytes([115])
_KEY_SIZE = 7


def keys_in(rrc_value: Any) -> dict[str, int | bytes] | None:
    """Find the keys in the NAS message of a downlink direct transfer, which is given as pycrate's value.

    They are named as in TS 49.031, 10.8. The flag is that of the data that the current key deciphers.
    """
    for message in members_named(rrc_value, "nas-Message"):
        for result in _tagged(_facility(message), _RETURN_RESULT, _SEQUENCE):
            keys = next(_tagged(result, _SEQUENCE, _KEYS), b"")
            if _LCS_MOLR in _tagged(result, _INTEGER) and len(keys) == 1 + 2 * _KEY_SIZE:
                return {
                    "cipheringKeyFlag": keys[0] & 1,
                    "currentDecipheringKey": keys[1 : 1 + _KEY_SIZE],
                    "nextDecipheringKey": keys[1 + _KEY_SIZE :],
                }
    return None


def _facility(message: bytes) -> bytes:
    """Return the components in a message of the supplementary services, or no octets for any other message."""
    if len(message) < 4 or message[0] & 0x0F != _SUPPLEMENTARY_SERVICES:
        return b""
    has_long_transaction = message[0] & 0x70 == 0x70  # TS 24.007, 11.2.3.1.3
    kind, rest = message[1 + has_long_transaction] & 0x3F, message[2 + has_long_transaction :]
    while kind == _RELEASE_COMPLETE and len(rest) > 2:
        if rest[0] == _FACILITY_ELEMENT:
            return rest[2 : 2 + rest[1]]
        rest = rest[2 + rest[1] :]
    return rest[1 : 1 + rest[0]] if kind == _FACILITY else b""


def _tagged(octets: bytes, tag: int, *inner_tags: int) -> Iterator[bytes]:
    """Yield the contents of the BER elements at this path of tags. An element of indefinite length runs to the end."""
    while len(octets) >= 2:
        start = 2 + (octets[1] & 0x7F if octets[1] > 0x80 else 0)
        size = len(octets) if octets[1] == 0x80 else int.from_bytes(octets[2:start] or octets[1:2])
        if octets[0] == tag:
            contents = octets[start : start + size]
            yield from _tagged(contents, *inner_tags) if inner_tags else [contents]
        octets = octets[start + size :]
