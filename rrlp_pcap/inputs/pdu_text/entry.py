"""The lines that a text reader takes, the entries that it gives, and the frame format in which they go on."""

import struct
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from rrlp_pcap.inputs.text_choices import Layer

LONGEST_MESSAGE = 1 << 17  # octets; more than any frame has
LPP = "LPP (TS 37.355), which is not RRLP"
# A frame of the type LISTED_PDU starts with this header: the layer's index in LAYERS; the direction (0 downlink,
# 1 uplink, 2 unknown); a hash of the subscriber's key; and the size of the subscriber's fields. Those fields follow,
# separated by tabs, and then the message.
HEADER = struct.Struct(">BBqH")
LAYERS = (*Layer, None)  # None stands for LPP

Line = tuple[int, str]  # its number, from 1, and its text


class Subscriber(NamedTuple):
    """The subscriber of a message. Messages with the same `key` are one flow. An unknown identity is empty."""

    key: str = ""
    imsi: str = ""
    imei: str = ""
    msisdn: str = ""


class Entry(NamedTuple):
    """A message, a line with a `problem`, or else a line of other text. `line` is the number of its first line.

    `may_continue` is set if its line has only octets, which could then be the rest of the entry before.
    """

    line: int
    octets: bytes = b""
    time_ns: int | None = None
    is_uplink: bool | None = None
    subscriber: Subscriber = Subscriber()
    problem: str = ""
    may_continue: bool = False


Reader = Callable[[Iterable[Line]], Iterator[Entry]]


class TextError(ValueError):
    """The text cannot be read. The message says why and what to do, but does not name the file."""


def quoted(text: str) -> str:
    """Quote a piece of the input, cut short enough for an error message."""
    return repr(text if len(text) <= 40 else f"{text[:40]}...")
