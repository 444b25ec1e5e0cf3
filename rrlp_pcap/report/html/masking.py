"""Keeps IMSI, IMEI, MSISDN and deciphering keys out of what is passed on."""

import re
from collections.abc import Iterable
from datetime import datetime

from rrlp_pcap.codec import schema
from rrlp_pcap.codec.decoder import Dissection, Field

_HIDDEN = "•"
_MASKED = "(masked)"
_NETWORK_DIGITS = 5  # the MCC, and as much of the MNC as every network has
_SHORTEST_IMSI_WITH_NETWORK = 14

# In a file's name an identity may be written in groups, and a telephone number without its country.
_NUMBER_IN_NAME = re.compile(r"\d(?:[-. ()]{0,2}\d){6,}")
_DATE_FORMS = {8: "%Y%m%d", 14: "%Y%m%d%H%M%S"}
# A sentence may quote octets or a line of a hex list. No measured value has so many digits before its point.
_NUMBER_IN_SENTENCE = re.compile(r"(?<![0-9a-f])(?<!\d\.)[0-9a-f]{10,}", re.IGNORECASE)
_IDENTITY_FIELD = re.compile(r"(?<![a-z])(?:imsi|imei|msisdn)", re.IGNORECASE)
_KEY_FIELD = re.compile(r"DecipheringKey$")
_OPAQUE_FIELDS = ("extType", "nas-Message")  # these may hold anything


class Unmasked:
    """Passes everything on as it is."""

    def imsi(self, digits: str) -> str:
        return digits

    def identity(self, digits: str) -> str:
        """Show an IMEI or MSISDN."""
        return digits

    def sentence(self, text: str) -> str:
        return text

    def octets(self, pdu_hex: str, dissection: Dissection) -> str | None:
        return pdu_hex


class Masked(Unmasked):
    def __init__(self, file_names: Iterable[str], imsis: Iterable[str | None] = ()) -> None:
        self._subscribers = {imsi: number for number, imsi in enumerate(dict.fromkeys(filter(None, imsis)), 1)}
        self._names = {
            name: masked for name in file_names if (masked := _NUMBER_IN_NAME.sub(_mask_number, name)) != name
        }
        self._any_name = re.compile("|".join(map(re.escape, sorted(self._names, key=len, reverse=True))) or "(?!)")

    def imsi(self, digits: str) -> str:
        """Show only the network, and for one of `imsis` a number that tells this subscriber from the others."""
        network = digits[:_NETWORK_DIGITS] if len(digits) >= _SHORTEST_IMSI_WITH_NETWORK else ""
        return network + _HIDDEN * 3 + (f" #{self._subscribers[digits]}" if digits in self._subscribers else "")

    def identity(self, digits: str) -> str:
        return _HIDDEN * 3

    def sentence(self, text: str) -> str:
        return _NUMBER_IN_SENTENCE.sub(_mask_number, self._any_name.sub(lambda match: self._names[match[0]], text))

    def octets(self, pdu_hex: str, dissection: Dissection) -> str | None:
        """Mask each identity and key in the dissection, and any field that could hide one. If so, give no octets."""
        hidden = _mask(dissection.root) if dissection.root else 0
        return None if hidden or dissection.error or dissection.remarks else pdu_hex


def _mask_number(match: re.Match[str]) -> str:
    """Mask a number unless it is a date, by which rotated captures are named."""
    digits = re.sub(r"\W", "", match[0])
    try:
        is_date = 1980 <= datetime.strptime(digits, _DATE_FORMS[len(digits)]).year < 2100
    except (KeyError, ValueError):
        is_date = False
    return match[0] if is_date else _HIDDEN * 6


def _mask(field: Field, within_identity: bool = False) -> int:
    """Mask the leaves that may identify someone, and count them."""
    is_identity = within_identity or any(map(_IDENTITY_FIELD.search, (field.name, *field.node.type_names)))
    if not field.node.is_leaf:
        return sum(_mask(child, is_identity) for child in field.children)
    is_opaque = field.name in _OPAQUE_FIELDS or field.name.startswith(schema.UNKNOWN_PREFIX)
    if is_identity or is_opaque or _KEY_FIELD.search(field.name):
        field.value = _MASKED
        return 1
    return 0
