"""Reads the identities of subscriber, handset and cell in layer 3 messages (TS 24.008, TS 44.018)."""

from functools import cache

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, Texts, objects
from rrlp_pcap.carriers.core.connections import NO_TMSI, Cell
from rrlp_pcap.carriers.core.spans import Slices, among, looked_up

MM, RR, GMM = 0x05, 0x06, 0x08  # protocol discriminators, under a skip indicator of 0
LOCATION_UPDATING_REQUEST, PAGING_RESPONSE, ATTACH_REQUEST = 0x0508, 0x0627, 0x0801
_SERVICE_REQUEST, _REESTABLISHMENT_REQUEST = 0x0524, 0x0528
_LOCATION_UPDATING_ACCEPT, _TMSI_REALLOCATION_COMMAND = 0x0502, 0x051A
_CIPHERING_MODE_COMPLETE, _AUTHENTICATION_AND_CIPHERING_RESPONSE = 0x0632, 0x0813
SYSTEM_INFORMATION_6 = 0x061E
_OPENING = (PAGING_RESPONSE, LOCATION_UPDATING_REQUEST, _SERVICE_REQUEST, _REESTABLISHMENT_REQUEST)
_MOBILE_IDENTITY_TAG, _SRES_TAG, _IMEISV_TAG = 0x17, 0x22, 0x23

# Message: the octets before its first element with a length, and for each such element before the Mobile
# Identity, the octets of fixed elements that follow it.
_BEFORE_IDENTITY: dict[int, tuple[int, tuple[int, ...]]] = {
    PAGING_RESPONSE: (3, (0,)),
    LOCATION_UPDATING_REQUEST: (9, ()),
    0x0519: (2, ()),  # IDENTITY RESPONSE
    _SERVICE_REQUEST: (3, (0,)),
    _REESTABLISHMENT_REQUEST: (3, (0,)),
    ATTACH_REQUEST: (2, (3,)),
    0x0816: (2, ()),  # GMM IDENTITY RESPONSE
}
_WITH_LATER_IDENTITY = (
    _LOCATION_UPDATING_ACCEPT,
    _TMSI_REALLOCATION_COMMAND,
    _CIPHERING_MODE_COMPLETE,
    _AUTHENTICATION_AND_CIPHERING_RESPONSE,
)
_IDENTIFYING = (*_BEFORE_IDENTITY, *_WITH_LATER_IDENTITY, SYSTEM_INFORMATION_6)
_IMSI_TYPE, _IMEI_TYPE, _IMEISV_TYPE, _TMSI_TYPE, _ODD = 1, 2, 3, 4, 0x08
_SWAPPED_NIBBLES = bytes((octet << 4 | octet >> 4) & 0xFF for octet in range(256))


def message_code(layer3: Slices) -> Ints:
    """Return discriminator and type as one number, without the sequence number that uplink MM puts in its type."""
    code = layer3.u16(0)
    return np.where(code >> 8 == MM, code & 0xFF3F, code)


def imsi(identities: Slices) -> Texts:
    """Return the digits of each Mobile Identity (TS 24.008, 10.5.1.4) that is an IMSI, and None for the others."""
    return _digits_where(identities, (identities.u8(0) & 0x07 == _IMSI_TYPE) & among(identities.size, range(4, 9)))


def imei(identities: Slices) -> Texts:
    """Return the digits of each Mobile Identity that is an IMEI or an IMEISV, and None for the others."""
    is_imei = among(identities.u8(0) & 0x07, (_IMEI_TYPE, _IMEISV_TYPE))
    return _digits_where(identities, is_imei & among(identities.size, (8, 9)))


def imsi_in_layer3(messages: Slices) -> Texts:
    return imsi(_handsets_identity(messages, message_code(messages)))


def learned_from_layer3(messages: Slices) -> tuple[Ints, dict[str, Texts]]:
    """Return the rows of the messages that may name an identity, and their fields for `Connections.identify`."""
    code = message_code(messages)
    rows = np.flatnonzero(among(code, _IDENTIFYING))
    if not len(rows):
        return rows, dict.fromkeys(("imsi", "imei"), objects([]))
    messages, code = messages.where(rows), code[rows]
    own, other = _handsets_identity(messages, code), _later_identity(messages, code)
    opened_with = np.where(_is_tmsi(own), own.u32(1), NO_TMSI).astype(object)
    return rows, {
        "imsi": imsi(own),
        "imei": np.where(own.size > 0, imei(own), imei(other)),
        "tmsi": np.where(among(code, _OPENING) & (own.size > 0), opened_with, np.array(None)),
        "new_tmsi": np.where(_is_tmsi(other), other.u32(1).astype(object), np.array(None)),
        "cell": cells(messages.after(4), np.where(code == SYSTEM_INFORMATION_6, messages.u16(2), -1)),
    }


def cells(areas: Slices, cell_id: Ints) -> Texts:
    """Return a Cell for each location area (TS 24.008, 10.5.1.3) and cell identity, or None if either is missing."""
    known = (cell_id >= 0) & (areas.size >= 5)
    codes, which = np.unique((areas.u32(0) << 24 | areas.u8(4) << 16 | cell_id)[known], return_inverse=True)
    found = np.full(len(areas), None)
    found[known] = objects(cell(each.to_bytes(7)) for each in codes.tolist())[which]
    return found


def cell(octets: bytes) -> Cell:
    """Decode a location area and a cell identity, of seven octets together."""
    digits = octets[:3].translate(_SWAPPED_NIBBLES).hex()
    mcc, mnc = digits[:3], digits[4:] + digits[3].strip("f")
    lac, cell_id = int.from_bytes(octets[3:5]), int.from_bytes(octets[5:])
    return (mcc, mnc, lac, cell_id) if (mcc + mnc).isdigit() else (None, None, lac, cell_id)


def _handsets_identity(messages: Slices, code: Ints) -> Slices:
    """Return the Mobile Identity by which the handset names itself. It is empty in other messages."""
    start = messages.end.copy()
    for each in _BEFORE_IDENTITY.keys() & set(code.tolist()):
        fixed, after_variable = _BEFORE_IDENTITY[each]
        rest = messages.where(code == each).after(fixed)
        for size in after_variable:
            rest = rest.after(1 + rest.u8(0) + size)
        start[code == each] = rest.start
    return _value(Slices(messages.batch, start, messages.end))


def _later_identity(messages: Slices, code: Ints) -> Slices:
    """Return the Mobile Identity with a new TMSI, or the IMEISV once ciphering starts. It is empty elsewhere."""
    past_sres = 3 + 5 * (messages.u8(3) == _SRES_TAG)
    offsets: dict[int, int | Ints] = {
        _TMSI_REALLOCATION_COMMAND: 7,
        _LOCATION_UPDATING_ACCEPT: np.where(messages.u8(7) == _MOBILE_IDENTITY_TAG, 8, messages.size),
        _CIPHERING_MODE_COMPLETE: np.where(messages.u8(2) == _MOBILE_IDENTITY_TAG, 3, messages.size),
        _AUTHENTICATION_AND_CIPHERING_RESPONSE: np.where(
            messages.u8(past_sres) == _IMEISV_TAG, past_sres + 1, messages.size
        ),
    }
    return _value(messages.after(looked_up(code, offsets, messages.size)))


def _value(elements: Slices) -> Slices:
    """Return the value behind each length octet. It is empty if the message ends before the value does."""
    return elements.after(1).first(elements.u8(0) * (elements.u8(0) < elements.size))


def _is_tmsi(identities: Slices) -> Mask:
    return (identities.u8(0) & 0x07 == _TMSI_TYPE) & (identities.size == 5)


def _digits_where(identities: Slices, found: Mask) -> Texts:
    digits = np.full(len(identities), None)
    digits[found] = objects(map(cache(_digits), identities.where(found).strings()))
    return digits


def tbcd_imsi(octets: bytes) -> str | None:
    """Decode an IMSI in plain TBCD. A client that has none sends zeros, which gives None."""
    digits = octets.translate(_SWAPPED_NIBBLES).hex().rstrip("f")
    return digits if digits.isdigit() and digits.strip("0") else None


def _digits(identity: bytes) -> str | None:
    digits = identity.translate(_SWAPPED_NIBBLES).hex()[1 : None if identity[0] & _ODD else -1]
    return digits if digits.isdigit() else None
