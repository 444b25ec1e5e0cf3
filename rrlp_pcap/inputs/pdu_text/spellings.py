"""Parses one string of octets as people write it. Other text raises ValueError, with the cause."""

import base64
import re
from collections.abc import Callable

from rrlp_pcap.inputs.pdu_text.entry import quoted

Spelling = Callable[[str], bytes]

FEWEST_BITS = 7  # the shortest PDU, an acknowledgement, without its padding

_SEPARATORS = re.compile(r"""(?:'[hHO]\b|\b[hH]'|\\x|\\$|[\s,;:|\-"'`{}\[\]()<>\ufeff\u200b])+""")
_GROUP = re.compile(r"(?P<prefix>0[xX])?(?P<digits>[0-9a-fA-F]+)[hH]?")
_BASE64 = re.compile(r"[A-Za-z0-9+/_-]{2,}={0,2}")
_BIT_SEPARATORS = re.compile(r"""'[bB]\b|\b0b|[\s,;"'_]""")
BYTES_LITERAL = re.compile(r"""(?<!\w)b(?:'((?:[^'\\]|\\.)*+)'|"((?:[^"\\]|\\.)*+)")""")
_ESCAPE = re.compile(r"""\\(?:x[0-9a-fA-F]{2}|(?![4-7][0-7]{2})[0-7]|[abfnrtv\\'"])""")


def hex_groups(text: str) -> list[bytes]:
    """Return the octets of each group of hex digits, with any usual prefix, suffix, quotes or separators."""
    groups = []
    for group in filter(None, _SEPARATORS.split(text)):
        if not (match := _GROUP.fullmatch(group)):
            raise ValueError(f"{quoted(group)} is not hex")
        if len(match["digits"]) % 2 and not (match["prefix"] and len(match["digits"]) == 1):
            raise ValueError(f"{quoted(group)} has an odd number of hex digits")
        groups.append(bytes.fromhex(match["digits"].zfill(2)))
    if not groups:
        raise ValueError("there is no hex")
    return groups


def from_hex(text: str) -> bytes:
    return b"".join(hex_groups(text))


def hex_or_nothing(text: str) -> bytes:
    """Parse hex, and give no octets for any other text."""
    try:
        return from_hex(text)
    except ValueError:
        return b""


def from_base64(text: str) -> bytes:
    """Accept either alphabet of RFC 4648, with or without padding."""
    text = text.strip(" \t\"',;")
    digits = text.rstrip("=").replace("-", "+").replace("_", "/")
    if _BASE64.fullmatch(text) and len(digits) % 4 != 1:
        octets = base64.b64decode(digits + "==")
        if base64.b64encode(octets).decode().rstrip("=") == digits:  # few words end in bits that are all zero
            return octets
    raise ValueError(f"{quoted(text)} is not base64")


def from_bits(text: str) -> bytes:
    """Parse binary digits. The last octet is padded with zeros, as in PER."""
    digits = _BIT_SEPARATORS.sub("", text)
    if len(digits) < FEWEST_BITS or digits.strip("01"):
        raise ValueError(f"{quoted(text)} is not an octet or more of binary digits")
    return (int(digits, 2) << -len(digits) % 8).to_bytes((len(digits) + 7) // 8)


def from_bytes_literal(text: str) -> bytes:
    if not (match := BYTES_LITERAL.fullmatch(text.strip())) or not text.isascii():
        raise ValueError(f"{quoted(text)} is not a Python bytes literal")
    content = match[1] or match[2] or ""
    if unknown := re.search(r"\\.", _ESCAPE.sub("", content)):
        raise ValueError(f"{unknown[0]} is not an escape of a Python bytes literal")
    return content.encode().decode("unicode_escape").encode("latin-1")
