"""The IMSI in a Mobile Identity, and in the layer 3 messages that carry one (TS 24.008, TS 44.018)."""

import numpy as np

from rrlp_pcap.arrays import Ints, Texts, objects
from rrlp_pcap.carriers.core.spans import Window

MM, RR, GMM = 0x05, 0x06, 0x08  # protocol discriminators, under a skip indicator of 0
LOCATION_UPDATING_REQUEST, PAGING_RESPONSE, ATTACH_REQUEST = 0x0508, 0x0627, 0x0801

# Message: the octets before its first element with a length, and for each such element before the Mobile
# Identity, the octets of fixed elements that follow it.
_BEFORE_IDENTITY: dict[int, tuple[int, tuple[int, ...]]] = {
    PAGING_RESPONSE: (3, (0,)),
    LOCATION_UPDATING_REQUEST: (9, ()),
    0x0519: (2, ()),  # IDENTITY RESPONSE
    0x0524: (3, (0,)),  # CM SERVICE REQUEST
    0x0528: (3, (0,)),  # CM RE-ESTABLISHMENT REQUEST
    ATTACH_REQUEST: (2, (3,)),
    0x0816: (2, ()),  # GMM IDENTITY RESPONSE
}
_IMSI_TYPE, _ODD = 0x01, 0x08
_SWAPPED_NIBBLES = bytes((octet << 4 | octet >> 4) & 0xFF for octet in range(256))


def message_code(layer3: Window) -> Ints:
    """Discriminator and type as one number, without the sequence number that uplink MM puts in its type."""
    code = layer3.u16(0)
    return np.where(code >> 8 == MM, code & 0xFF3F, code)


def imsi(identities: Window) -> Texts:
    """The digits of each Mobile Identity (TS 24.008, 10.5.1.4) that is an IMSI; None for the others."""
    found = (identities.u8(0) & 0x07 == _IMSI_TYPE) & (identities.size >= 4) & (identities.size <= 8)
    digits = np.full(len(identities), None)
    digits[found] = objects(map(_digits, identities.where(found).strings()))
    return digits


def imsi_in_layer3(messages: Window) -> Texts:
    code, digits = message_code(messages), np.full(len(messages), None)
    for each in _BEFORE_IDENTITY.keys() & set(code.tolist()):
        fixed, after_variable = _BEFORE_IDENTITY[each]
        rest = messages.where(code == each).after(fixed)
        for size in after_variable:
            rest = rest.after(1 + rest.u8(0) + size)
        whole = rest.u8(0) < rest.size
        digits[code == each] = imsi(rest.after(1).first(rest.u8(0) * whole))
    return digits


def tbcd_imsi(octets: bytes) -> str | None:
    """An IMSI in plain TBCD. A client that has none sends zeros."""
    digits = octets.translate(_SWAPPED_NIBBLES).hex().rstrip("f")
    return digits if digits.isdigit() and digits.strip("0") else None


def _digits(identity: bytes) -> str | None:
    digits = identity.translate(_SWAPPED_NIBBLES).hex()[1 : None if identity[0] & _ODD else -1]
    return digits if digits.isdigit() else None
