"""Tests whether octets are one whole message of a protocol that carries RRLP, by its header and its lengths.

The tests only choose the carrier, which then reads the message.
"""

from collections.abc import Callable

from rrlp_pcap.codec.decoder import dissect
from rrlp_pcap.inputs.text_choices import Layer

_ULP_VERSIONS = (b"\1\0", b"\2\0", b"\2\1")
_APPLICATION_INFORMATION = b"\x06\x38"
_PADDING = b"\0\x2b"
_SMALLEST_ETHERNET_PAYLOAD, _FRAME_CHECK = 46, 4
_IP_TYPES, _VLAN_TYPES = (b"\x08\x00", b"\x86\xdd"), (b"\x81\x00", b"\x88\xa8")
_CR, _CC, _RLSD, _RLC, _DT1, _UDT, _XUDT = 0x01, 0x02, 0x04, 0x05, 0x06, 0x09, 0x11  # Q.713, table 1
_DATA_POINTERS = {_DT1: 5, _UDT: 4, _XUDT: 5}


def _number(octets: bytes, start: int, size: int = 1) -> int:
    return int.from_bytes(octets[start : start + size]) if start + size <= len(octets) else -1


def has_supl_version(octets: bytes) -> bool:
    return octets[2:4] in _ULP_VERSIONS and len(octets) > 6


def _is_supl(octets: bytes) -> bool:
    """Test for a ULP message. Some clients send a wrong length, so one that decodes to its very end counts too."""
    if not has_supl_version(octets):
        return False
    if _number(octets, 0, 2) == len(octets):
        return True
    found = dissect(octets, "ULP-PDU", module="ulp")
    return not found.error and all(each.path for each in found.remarks)


def _is_rr(octets: bytes) -> bool:
    """Test for APPLICATION INFORMATION (TS 44.018, 9.1.53), perhaps with the padding of its radio block."""
    end = 4 + _number(octets, 3)
    return octets[:2] == _APPLICATION_INFORMATION and 4 < end <= len(octets) and not octets[end:].strip(_PADDING)


def may_be_layer3(octets: bytes) -> bool:
    """Whether the protocol discriminator is that of RR, MM, GMM, CC, SMS, SM or SS (TS 24.007, 11.2.3.1.1)."""
    return len(octets) > 1 and (octets[0] in (5, 6, 8) or octets[0] & 0x0F in (3, 9, 10, 11))


def _is_llc(octets: bytes) -> bool:
    """Test for a UI frame on a TOM SAPI with the protocol discriminator of RRLP (TS 44.064, annex B)."""
    return len(octets) > 7 and octets[0] & 0xBF in (2, 8) and octets[1] >> 3 == 0b11000 and octets[3] & 0x0F == 2


def _is_bsslap(octets: bytes) -> bool:
    """Test for an MS Position Command or Response, with its flag and RRLP elements (TS 48.071, 4.2.3 and 4.2.4)."""
    has_elements = octets[0] in (0x0F, 0x10) and _number(octets, 1) == 0x19 and _number(octets, 3) == 0x1B
    return has_elements and 6 < 6 + _number(octets, 4, 2) <= len(octets)


def _is_bssap(octets: bytes) -> bool:
    if octets[0] == 1:
        return _number(octets, 2) == len(octets) - 3 and octets[1] & 0x38 == 0 and may_be_layer3(octets[3:])
    length = len(octets) - 2
    return octets[0] == 0 and length > 0 and octets[1] in (length & 0xFF, min(length, 0xFF)) and 0 < octets[2] < 0x80


def _is_sccp(octets: bytes) -> bool:
    kind = octets[0]
    if kind == _DT1 and octets[4:6] not in (b"\0\1", b"\1\1"):  # RR's messages start with the same octet
        return False
    if (pointer := _DATA_POINTERS.get(kind)) and (distance := _number(octets, pointer)) > 0:
        end = pointer + distance + 1 + _number(octets, pointer + distance)
        has_options = kind == _XUDT and _number(octets, 6) > 0
        return (end < len(octets) and octets[-1] == 0) if has_options else pointer + distance + 1 < end == len(octets)
    if kind == _CR:
        return len(octets) > 9 and octets[4] in (2, 3) and octets[5] == 2 and _ends_with_options(octets, 6)
    if kind in (_CC, _RLSD):
        return len(octets) > 8 and octets[7] <= (3 if kind == _CC else 16) and _ends_with_options(octets, 8)
    return kind == _RLC and len(octets) == 7


def _ends_with_options(octets: bytes, pointer: int) -> bool:
    if not octets[pointer]:
        return len(octets) == (9 if pointer == 8 else 8 + octets[7])
    at = pointer + octets[pointer]
    while at + 1 < len(octets) and octets[at]:
        at += 2 + octets[at + 1]
    return octets[at:] == b"\0"


def _is_mtp3(octets: bytes) -> bool:
    """Test for SCCP's service indicator, an ITU, Japanese or ANSI routing label, and an SCCP message."""
    return octets[0] & 0x0F == 3 and any(len(octets) > size and _is_sccp(octets[size:]) for size in (5, 6, 8))


def _is_m3ua(octets: bytes) -> bool:
    return octets[:2] == b"\1\0" and 1 <= _number(octets, 3) <= 6 and _number(octets, 4, 4) == len(octets)


def _is_ip(octets: bytes, spare: int = 0) -> bool:
    """Test for an IP packet. In a link's frame, `spare` octets of checksum and any padding may follow it."""
    first = _number(octets, 0)
    if 0x45 <= first <= 0x4F:
        size = _number(octets, 2, 2)
    elif first >> 4 == 6 and _number(octets, 6) in (6, 17, 44, 132):
        size = 40 + _number(octets, 4, 2)
    else:
        return False
    is_padded = spare and len(octets) <= _SMALLEST_ETHERNET_PAYLOAD + spare
    return 28 <= size <= len(octets) and bool(len(octets) - size in (0, spare) or is_padded)


def _has_ip(octets: bytes, type_offset: int, header: int) -> bool:
    kind = octets[type_offset : type_offset + 2]
    while kind in _VLAN_TYPES:
        kind, header = octets[header + 2 : header + 4], header + 4
    return kind in _IP_TYPES and _is_ip(octets[header:], _FRAME_CHECK)


def _is_exported(octets: bytes) -> bool:
    """Test for Wireshark's tag that names a dissector, followed by such a name."""
    return octets[:3] == b"\0\x0c\0" and len(octets) > 12 and 0 < octets[3] <= 32 and octets[4:6].isalnum()


# The tests that are least likely to pass by chance come first.
_TESTS: dict[Layer, Callable[[bytes], bool]] = {
    Layer.EXPORTED: _is_exported,
    Layer.ETHERNET: lambda octets: _has_ip(octets, 12, 14),
    Layer.SLL: lambda octets: _has_ip(octets, 14, 16),
    Layer.SLL2: lambda octets: _has_ip(octets, 0, 20),
    Layer.IP: _is_ip,
    Layer.M3UA: _is_m3ua,
    Layer.SUPL: _is_supl,
    Layer.RR: _is_rr,
    Layer.BSSLAP: _is_bsslap,
    Layer.BSSAP: _is_bssap,
    Layer.SCCP: _is_sccp,
    Layer.MTP3: _is_mtp3,
    Layer.LLC: _is_llc,
}


def carrier_of(octets: bytes) -> Layer | None:
    return next((layer for layer, test in _TESTS.items() if test(octets)), None) if len(octets) > 2 else None


def starts_as_lpp(octets: bytes) -> bool:
    """Whether the octets start as an LPP-Message with a transaction and a Release 9 body does (TS 37.355, 6.2)."""
    bits = f"{int.from_bytes(octets[:8].ljust(8, bytes(1))):064b}"
    if len(octets) < 4 or bits[0] + bits[3:6] != "1100":
        return False
    at = 16 + 8 * int(bits[1])  # after the transaction, its end flag, and any sequence number
    if bits[2] == "1":
        at += 2 + 8 * int(bits[at])  # the acknowledgement
    is_error = bits[at + 2 : at + 5] == "111"  # the one body without the choice of critical extensions
    return bits[at : at + 2] == "00" and bits[at + 5 : at + 9].startswith("00" if is_error else "0000")
