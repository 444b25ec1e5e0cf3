"""The codec's errors and warnings, and the wording of the faults that both decoders report."""

from dataclasses import dataclass, replace
from typing import Any

from rrlp_pcap.codec.schema import Range

# X.691 allows both forms, but no RRLP PDU is large enough to need them.
FRAGMENTED_LENGTH = "a length of 16384 octets or more"
TOO_MANY_EXTENSIONS = "more than 64 extensions"
UNKNOWN_EXTENSION = "unknown extension"


@dataclass(frozen=True, order=True)
class DecodeFault:
    """An error that stopped the decoding, or a remark on an oddity that did not stop it."""

    bit_offset: int | None  # pycrate, which decodes UMTS, gives none
    path: str
    cause: str

    def __str__(self) -> str:
        location = self.path if self.bit_offset is None else f"{self.path} at bit {self.bit_offset}"
        return f"{location.lstrip()}: {self.cause}"

    def with_hint(self, hint: str) -> "DecodeFault":
        return replace(self, cause=f"{self.cause} ({hint})")


class DecodeError(ValueError):
    """The octets are not a whole value of the type. `partial` is what was decoded up to the fault."""

    def __init__(self, fault: DecodeFault, partial: Any) -> None:
        super().__init__(fault, partial)
        self.path = fault.path
        self.bit_offset = fault.bit_offset
        self.partial = partial

    def __str__(self) -> str:
        return str(self.args[0])


class DecodeWarning(UserWarning):
    """The PDU decodes, but has an unknown extension, a value out of range or trailing octets."""


class EncodeError(ValueError):
    """The value does not belong to the type. The message starts with the field's path."""


def encode_error(path: str, cause: str) -> EncodeError:
    return EncodeError(f"{path}: {cause}" if path else cause)


def require(condition: bool, path: str, cause: str) -> None:
    """Raise an EncodeError about the field at this path unless the condition holds."""
    if not condition:
        raise encode_error(path, cause)


def data_ends(needed: int, left: int) -> str:
    return f"the data ends: {needed} {'bit' if needed == 1 else 'bits'} needed, {left} left"


def out_of_range(what: str, number: int, allowed: Range) -> str:
    return f"{what} {number} is outside {allowed}"


def trailing_octets(octets: bytes) -> str:
    return f"{len(octets)} trailing {'octet' if len(octets) == 1 else 'octets'}: {octets.hex()}"
