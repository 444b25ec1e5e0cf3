"""UMTS RRC (TS 25.331): follows its connections, and finds the messages that are about positioning."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rrlp_pcap.arrays import Texts, objects
from rrlp_pcap.carriers.core.bounded import LruMap
from rrlp_pcap.carriers.core.connections import MOST_OPEN_KEYS, Connection, KeySpace, Step
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import DOWNLINK, UPLINK, LinkOf, Slices, Spans, key_of, looked_up
from rrlp_pcap.carriers.core.traffic import Collector, Event
from rrlp_pcap.carriers.gsm import identity
from rrlp_pcap.codec.umts.headers import message_name
from rrlp_pcap.codec.umts.keys import keys_in
from rrlp_pcap.codec.umts.syntaxes import (
    INSTALL_HINT,
    SIB_15_NAME,
    Syntax,
    is_installed,
    members_named,
    members_of,
    pycrate_value,
)

# The first four are in GSMTAP's order. An even index is a downlink channel.
CHANNELS = (Syntax.DL_DCCH, Syntax.UL_DCCH, Syntax.DL_CCCH, Syntax.UL_CCCH, Syntax.SIB_15)
_OPENING, _CLOSING, _DELIVERY = "rrcConnectionRequest", "rrcConnectionRelease", "assistanceDataDelivery"
_TRANSFER, _SHORTEST_WITH_KEYS = "downlinkDirectTransfer", 32
_CONTROL, _REFUSAL = "measurementControl", "measurementControlFailure"


@dataclass(slots=True)
class _Summary:
    name: str | None
    is_positioning: bool = False
    is_malformed: bool = False
    imsi: str | None = None
    transaction: int = -1
    cause: str | None = None


class Rrc:
    def __init__(self, collector: Collector) -> None:
        self._collector = collector
        self._positioning_transaction: LruMap[int] = LruMap(MOST_OPEN_KEYS)

    def read(self, messages: Spans, link_of: LinkOf) -> None:
        """Read messages whose `connection` is a key for the handset, and whose `target` is an index into CHANNELS."""
        if not len(messages):
            return
        if not is_installed():
            messages.skip(Reason.UNSUPPORTED, f"UMTS RRC; {INSTALL_HINT}")
            return
        syntax = objects(CHANNELS)[messages.seen_as("UMTS RRC").target]
        summaries = list(map(_summary, messages.strings(), syntax))

        def column(name: str) -> Texts:
            return objects(getattr(each, name) for each in summaries)

        name, key = column("name"), key_of(KeySpace.RRC, messages.connection)
        step = looked_up(name, {_OPENING: Step.OPEN, _CLOSING: Step.CLOSE}, Step.USE)
        numbers = self._collector.connections.track(
            messages.ordinal, key, step, lambda row: Connection("rrc", link_of(row)), imsi=column("imsi")
        )
        messages = messages.replaced(connection=numbers, direction=np.where(messages.target % 2, UPLINK, DOWNLINK))
        messages.skip_where(column("is_malformed").astype(bool), Reason.MALFORMED, "UMTS RRC")
        is_positioning = column("is_positioning").astype(bool)
        for each in CHANNELS:
            self._collector.add_pdus(messages.where(is_positioning & (syntax == each)), syntax=each)
        refused = np.array(list(map(self._refuses_positioning, numbers.tolist(), summaries)), bool)
        self._collector.add_events(messages.where(refused), Event.REJECT, cause=column("cause")[refused])
        self._collector.add_events(messages.where(name == _CLOSING), Event.RELEASE)

    def _refuses_positioning(self, connection: int, message: _Summary) -> bool:
        """Return whether a message refuses a positioning measurement.

        A refusal names only the transaction, and later measurements of any kind use that number again.
        """
        is_same = self._positioning_transaction.get(connection, -1) == message.transaction != -1
        if message.name == _CONTROL and (message.is_positioning or is_same):
            self._positioning_transaction.put(connection, message.transaction if message.is_positioning else -1)
        return message.name == _REFUSAL and is_same


def _summary(octets: bytes, syntax: Syntax) -> _Summary:
    name = message_name(octets, syntax)
    if name in (None, _CLOSING, _DELIVERY, SIB_15_NAME):
        return _Summary(name, is_positioning=name in (_DELIVERY, SIB_15_NAME))
    if name == _TRANSFER:
        return _Summary(name, is_positioning=_has_keys(octets, syntax))
    try:
        value = pycrate_value(octets, syntax)
    except ValueError:
        return _Summary(name, is_malformed=True)
    return _Summary(
        name,
        is_positioning=name.startswith("measurement") and any(map(_is_positioning, members_of(value))),
        imsi=_imsi(value),
        transaction=next(members_named(value, "rrc-TransactionIdentifier"), -1),
        cause=next(members_named(value, "failureCause"), [None])[0],
    )


def _has_keys(transfer: bytes, syntax: Syntax) -> bool:
    """Return whether a direct transfer holds the keys to ciphered assistance data.

    Nearly all direct transfers are about something else, so one that does not decode is not counted as lost.
    """
    try:
        return len(transfer) >= _SHORTEST_WITH_KEYS and keys_in(pycrate_value(transfer, syntax)) is not None
    except ValueError:
        return False


def _is_positioning(member: tuple[str, Any]) -> bool:
    return member[0].lower().startswith("ue-positioning")


def _imsi(value: Any) -> str | None:
    for digits in members_named(value, "imsi"):
        return "".join(map(str, digits))
    for layer3 in members_named(value, "nas-Message"):
        return identity.imsi_in_layer3(Slices.of(layer3))[0]
    return None
