"""What a user can state about a text input, for when the guess is wrong."""

from enum import StrEnum


class Form(StrEnum):
    """How the octets are written."""

    HEX = "hex"


class Layer(StrEnum):
    """What the octets are."""

    RRLP = "rrlp"
