"""Tells what a value is from its label: a column's title, or the word before it in a log."""

import re
from functools import lru_cache


def word_set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_MESSAGE = word_set("rrlp pdu pdus apdu ulp supl hex hexdump octets")
_CONTENT = word_set("data payload bytes raw msg message buf buffer dump content l3 daten nachricht")
_TRANSFER = word_set("tx rx send sent sending recv received receiving in out request response req rsp resp ack answer")
_NUMBER = word_set(
    "len length size count no nr num number index idx seq id pid tid ref reference port frame line row code status "
    "cause type cell ci lac mcc mnc arfcn tlli tmsi imsi imei msisdn session call flow crc time timestamp ts "
    "date version slr dlr opc dpc sec seconds of"
)
_DIRECTIONS = dict.fromkeys(("ul", "up", "uplink"), True) | dict.fromkeys(("dl", "down", "downlink"), False)
_MAY_BE_MESSAGE = _MESSAGE.union(_CONTENT, _TRANSFER, _DIRECTIONS)
_ARROW = re.compile(r"(?i)(?:(ms|ue|set)|\w+) ?-*(?:>|→) ?(?:(ms|ue|set)|\w+)")
_DIRECTION_WORD = re.compile(r"\b(?:UL|DL|(?i:uplink|downlink))\b")
_HINT = re.compile(r"(?i)rrlp|supl|\b(?:a?pdu|ulp|[ud]l|uplink|downlink)\b|->|<-")
_LABEL = re.compile(r"(?<!\w)([A-Za-z]\w*+)(?:\W{1,4}\d{1,5}(?: bytes| octets)?[\])]?(?=\W))?\W*+$")
_ASSIGNMENT = re.compile(r"""["'.]? *[=:#]? *["'\[(]?""")
_WORD = re.compile(r"[A-Z]?[a-z]+\d*|[A-Z]+s?(?![a-z])\d*")


def words_of(name: str) -> list[str]:
    """Split a name at its spaces, dots, underscores and capitals, into words in lower case."""
    return [word.lower() for word in _WORD.findall(name)]


@lru_cache(maxsize=1024)
def _last_word(name: str) -> str:
    return "".join(words_of(name)[-1:])


def is_message_label(name: str) -> bool:
    """Whether a value with this label is a message, even if it does not decode."""
    return _last_word(name) in _MESSAGE


def may_be_message_label(name: str) -> bool:
    """Whether a value with this label is a message if it decodes, however short it is."""
    return _last_word(name) in _MAY_BE_MESSAGE


def hints_at_message(line: str) -> bool:
    """Whether a line names a positioning protocol or a direction, or has an arrow from one node to another."""
    return _HINT.search(line) is not None


def is_number_label(name: str) -> bool:
    """Whether a value with this label is a count or an identifier, even if it happens to decode."""
    return _last_word(name) in _NUMBER


def label_of(before: str) -> str:
    """Return the label of the value that follows this text, perhaps after a size: `pdu` in `pdu (4 bytes): `."""
    if not (match := _LABEL.search(before[-48:])):
        return ""
    # In `len=4 40027950`, the word labels the 4 and not the hex.
    return "" if is_number_label(match[1]) and not _ASSIGNMENT.fullmatch(match.string[match.end(1) :]) else match[1]


def is_uplink(cell: str) -> bool | None:
    """Read a direction, also as `UL.`, `U/L` or `Up-link`. TX and RX give None: they depend on who wrote the log."""
    if (arrow := _ARROW.fullmatch(cell)) and bool(arrow[1]) != bool(arrow[2]):
        return bool(arrow[1])
    return _DIRECTIONS.get(re.sub(r"[-./: \[\]]", "", cell.lower()))


def is_uplink_line(line: str) -> bool | None:
    found = {is_uplink(word) for word in _DIRECTION_WORD.findall(line)}
    return found.pop() if len(found) == 1 else None
