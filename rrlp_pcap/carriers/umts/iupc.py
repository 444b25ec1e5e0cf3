"""PCAP (TS 25.453), which runs in SCCP between an RNC and its location server."""

from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, objects
from rrlp_pcap.carriers.core.connections import Connection, KeySpace, Step
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import (
    DOWNLINK,
    UNKNOWN_DIRECTION,
    UPLINK,
    LinkOf,
    Slices,
    Spans,
    among,
    key_of,
    zipped,
)
from rrlp_pcap.carriers.core.traffic import Collector
from rrlp_pcap.carriers.gsm import identity
from rrlp_pcap.carriers.ss7.sccp_connections import KNOWN_CARRIERS, PCAP_CARRIER, nodes_text, peers_of
from rrlp_pcap.codec.umts.headers import INITIATING, PCAP_MESSAGES
from rrlp_pcap.codec.umts.syntaxes import INSTALL_HINT, Syntax, is_installed, members_named, pycrate_value

_LAST_PROCEDURE = 14
_LONG_TRANSACTION = 0x20
_STARTED_BY_SERVER = (3, 5, 8, 10, 13)
_STARTED_BY_EITHER = (6, 11, 14)
_WITH_IMSI = (1, 2, 9)
_POSITION_CALCULATION = 1
# The IDs that the first element may have, by procedure code. RNSAP has the same header, and RANAP can have.
_FIRST_ELEMENTS = {
    1: (1, 10, 18, 20, 22, 24, 25, 26, 38, 41, 57, 71, 125, 128),
    2: (4,),
    3: (4,),
    4: (4,),
    5: (4,),
    6: (1, 2),
    9: (1, 18, 28),
    10: (1, 10, 20, 34, 45, 51, 71, 78),
    11: (1,),
}
_PLAUSIBLE = [code << 16 | element for code, elements in _FIRST_ELEMENTS.items() for element in elements]


class _Header(NamedTuple):
    kind: Ints
    procedure: Ints
    transaction: Ints
    size: Ints  # of the whole message, by its length determinant
    first_element: Ints


class Pcap:
    def __init__(self, collector: Collector) -> None:
        self._collector = collector

    def read(self, data: Spans) -> tuple[Spans, dict[int, int]]:
        """Read the PCAP among the user data of SCCP connections.

        Return the other data, and for each connection that this data shows to be PCAP, the ordinal at which it does.
        """
        size, is_plausible = _as_pcap(data)
        is_pcap, connections, known_since = size == data.size, self._collector.connections.all, {}
        for row in np.flatnonzero(is_pcap).tolist():
            connection = connections[data.connection.item(row)]
            if is_plausible[row]:
                if connection.carrier not in KNOWN_CARRIERS:
                    known_since[connection.number] = data.ordinal.item(row)
                connection.carrier = PCAP_CARRIER
            is_pcap[row] = connection.carrier == PCAP_CARRIER
        self._add(data.where(is_pcap))
        return data.where(~is_pcap), known_since

    def read_connectionless(self, unit_data: Spans) -> Spans:
        """Read the PCAP among connectionless data, and return the rest."""
        is_pcap = is_message(unit_data)
        messages = unit_data.where(is_pcap)
        self.read_transactions(
            messages.replaced(connection=peers_of(messages)),
            lambda row: nodes_text(messages.source.item(row), messages.target.item(row)),
        )
        return unit_data.where(~is_pcap)

    def read_transactions(self, messages: Spans, link_of: LinkOf) -> None:
        """Read connectionless PCAP, in which a flow is a transaction. Each `connection` is a key for the two nodes."""
        if not len(messages):
            return
        header = _header(messages)
        # A position calculation is a flow by itself. The other procedures with the same transaction ID share one.
        alone = header.procedure == _POSITION_CALCULATION
        key = key_of(KeySpace.PCAP, messages.connection, alone, header.transaction)
        step = np.select([_may_have_imsi(header), alone], [Step.OPEN, Step.CLOSE], Step.USE)

        def create(row: int) -> Connection:
            return Connection(PCAP_CARRIER, f"transaction {header.transaction[row]}{link_of(row)}")

        numbers = self._collector.connections.track(messages.ordinal, key, step, create)
        self._add(messages.replaced(connection=numbers))

    def _add(self, messages: Spans) -> None:
        if not len(messages):
            return
        if not is_installed():
            messages.skip(Reason.UNSUPPORTED, f"UMTS PCAP; {INSTALL_HINT}")
            return
        header = _header(messages.seen_as("PCAP"))
        known = np.array([pair in PCAP_MESSAGES for pair in zipped(header.kind, header.procedure)], bool)
        from_server = among(header.procedure, _STARTED_BY_SERVER) == (header.kind == INITIATING)
        direction = np.where(from_server, DOWNLINK, UPLINK)
        direction[among(header.procedure, _STARTED_BY_EITHER)] = UNKNOWN_DIRECTION
        self._collector.add_pdus(messages.replaced(direction=direction).where(known), syntax=Syntax.PCAP)
        requests = messages.where(_may_have_imsi(header))
        self._collector.connections.identify(requests.connection, imsi=objects(map(_imsi, requests.strings())))


def is_message(unit_data: Slices) -> Mask:
    """Tell which connectionless data are PCAP."""
    size, is_plausible = _as_pcap(unit_data)
    return is_plausible & (size == unit_data.size)


def starts_message(segments: Spans, more: Mask) -> Mask:
    """Return whether each SCCP segment is certainly the first of a PCAP message."""
    size, is_plausible = _as_pcap(segments)
    return is_plausible & np.where(more, size > segments.size, size == segments.size)


def _as_pcap(data: Slices) -> tuple[Ints, Mask]:
    """Return the size that each header states, and whether its first element is plausible.

    The size is -1 unless the first three octets fit PCAP. A long transaction ID starts on the next octet.
    """
    size, is_plausible = np.full(len(data), -1), np.zeros(len(data), bool)
    start, is_padded = data.u16(0), data.u8(2) & 0x3F <= _LONG_TRANSACTION
    if len(rows := np.flatnonzero((start & 0x9F00 == 0) & (start & 0xFF <= _LAST_PROCEDURE) & is_padded)):
        header = _header(data.slices(rows))
        size[rows], is_plausible[rows] = header.size, np.isin(header.procedure << 16 | header.first_element, _PLAUSIBLE)
    return size, is_plausible


def _header(messages: Slices) -> _Header:
    """Read the header, in aligned PER: kind, procedure code, criticality and transaction, length, and elements."""
    is_long = messages.u8(2) & _LONG_TRANSACTION != 0
    transaction = np.where(is_long, messages.u16(3), messages.u16(2) >> 6 & 0x7F)
    length_at = 4 + is_long
    has_two_octets = messages.u8(length_at) >= 0x80
    length = np.where(has_two_octets, messages.u16(length_at) & 0x3FFF, messages.u8(length_at))
    body = length_at + 1 + has_two_octets
    first_element = messages.u16(body + np.where(messages.u16(body + 1) == 0, 5, 3))  # or else the first extension
    return _Header(messages.u8(0) >> 5, messages.u8(1), transaction, body + length, first_element)


def _may_have_imsi(header: _Header) -> Mask:
    """Mark the requests that open an exchange about a subscriber."""
    return (header.kind == INITIATING) & among(header.procedure, _WITH_IMSI)


def _imsi(octets: bytes) -> str | None:
    try:
        digits = next(members_named(pycrate_value(octets, Syntax.PCAP), "IMSI"), b"")
    except ValueError:
        return None  # the message's own row will say what is wrong
    return identity.tbcd_imsi(digits)
