"""The primitive types, as asn1tools codes them."""

from functools import cache
from typing import Any

from asn1tools.codecs import uper

from rrlp_pcap.codec import schema


@cache
def coder(node: schema.Node) -> Any:
    """The asn1tools type that encodes this primitive."""
    match node:
        case schema.Integer(bounds):
            integer = uper.Integer("")
            integer.set_restricted_to_range(bounds.low, bounds.high, False)
            return integer
        case schema.BitString(size):
            # Given no bit names, asn1tools keeps trailing zero bits, so a string keeps its length.
            return uper.BitString("", None, size.low, size.high, False)
        case schema.OctetString(size):
            return uper.OctetString("", size.low, size.high, False)
        case schema.CharacterString(size, alphabet):
            characters = dict(enumerate(alphabet.encode()))
            permitted = uper.PermittedAlphabet({code: index for index, code in characters.items()}, characters)
            return uper.IA5String("", size and size.low, size and size.high, False, permitted)
        case schema.Opaque():
            return uper.OpenType("")
        case schema.Boolean():
            return uper.Boolean("")
        case schema.Null():
            return uper.Null("")
    raise TypeError(f"{node} is not primitive")
