"""The form and the layer that a user can state for a text input, if they are recognised wrongly."""

from dataclasses import dataclass
from enum import StrEnum
from typing import TypeVar

from rrlp_pcap.inputs.errors import CaptureError

_Choice = TypeVar("_Choice", bound=StrEnum)


class Form(StrEnum):
    """How the octets are written."""

    HEX = "hex"
    BASE64 = "base64"
    BITS = "bits"
    DUMP = "dump"
    ARRAY = "array"
    TABLE = "table"
    JSON = "json"
    BINARY = "binary"


class Layer(StrEnum):
    """The protocol with which the octets start."""

    RRLP = "rrlp"
    SUPL = "supl"
    RR = "rr"
    LLC = "llc"
    BSSLAP = "bsslap"
    BSSAP = "bssap"
    SCCP = "sccp"
    MTP3 = "mtp3"
    M3UA = "m3ua"
    IP = "ip"
    ETHERNET = "ethernet"
    SLL = "sll"
    SLL2 = "sll2"
    EXPORTED = "exported"


@dataclass(frozen=True)
class Stated:
    """The form and the layer that the user stated. None leaves one to be recognised."""

    form: Form | None = None
    layer: Layer | None = None

    @classmethod
    def of(cls, form: str | None, layer: str | None) -> "Stated":
        """Look the names up. Raises CaptureError for one that is not a form or a layer."""
        return cls(_chosen(Form, form, "text form"), _chosen(Layer, layer, "layer"))


NOTHING_STATED = Stated()


def _chosen(choices: type[_Choice], name: str | None, what: str) -> _Choice | None:
    if name is not None and name not in list(choices):
        raise CaptureError(f"the {what} is one of {', '.join(choices)}, not {name!r}")
    return None if name is None else choices(name)
