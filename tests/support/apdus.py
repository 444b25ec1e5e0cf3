"""RR APPLICATION INFORMATION messages as octets, built without the layers."""

from tests.support.segments import pieces

STANDARD, SWAPPED = (0x10, 0x40), (0x40, 0x10)  # the bits of "not last segment" and of C/R
LAYOUTS = {"standard": STANDARD, "swapped": SWAPPED}


def segments(pdu, size, layout=STANDARD, cr=0):
    not_last, cr_bit = layout
    return [
        bytes([0x06, 0x38, cr * cr_bit | 0x20 * (not first) | more * not_last, len(part)]) + part
        for part, first, more in pieces(pdu, size)
    ]
