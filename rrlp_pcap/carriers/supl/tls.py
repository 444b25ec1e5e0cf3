"""SUPL in TLS: the records of connections that we have keys for are kept, and decrypted by someone else."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from rrlp_pcap.carriers.core.bounded import LruMap, PendingParts
from rrlp_pcap.carriers.core.skips import Reason, SkipCounts
from rrlp_pcap.carriers.core.spans import DOWNLINK, ORDINAL_BITS, UPLINK
from rrlp_pcap.carriers.core.traffic import Event
from rrlp_pcap.carriers.ip.framing import ULP, Framer
from rrlp_pcap.carriers.ip.streams import StreamMessage, Streams
from rrlp_pcap.carriers.ip.tcp import MOST_CONNECTIONS
from rrlp_pcap.carriers.supl.tls_handshake import HANDSHAKE, Handshake, may_be_alert
from rrlp_pcap.inputs.keylog import KeyLog

# From each connection's records, with whether the client sent each, to the application data in each record.
Decrypt = Callable[[list[list[tuple[bool, bytes]]], KeyLog], list[list[bytes]]]

MOST_KEYED_OCTETS = 256 << 20
_OCTETS_PER_RECORD = 250  # what it takes to hold one
_CLIENT_HELLO = 1
_CLIENT_RANDOM = slice(11, 43)
_NO_KEYS = "no keys; give their key log with --keylog FILE (keylog=), or embed it in a pcapng"
_NO_HANDSHAKE = "the capture lacks their start, without which no key helps"
_TOO_MUCH = f"only {MOST_KEYED_OCTETS >> 20} MiB are decrypted at once; read fewer files together"
_WRONG_KEYS = "the keys given do not decrypt them"


class DecryptionError(Exception):
    """Nothing can be decrypted. The message says what to do about that."""


@dataclass(slots=True)
class _Session:
    """`obstacle` says why it stays encrypted. Only without one are its `records` kept.

    `handshake` is followed only on a SUPL port, where its failure is that of a SUPL session.
    """

    first: StreamMessage
    client_random: bytes
    obstacle: str | None
    handshake: Handshake | None
    has_failed: bool = False
    closing: StreamMessage | None = None
    has_keys: bool = False
    records: list[StreamMessage] = field(default_factory=list)
    memory: int = 0
    frames: int = 0
    last_frame: int = 0


class Tls:
    """Keys that a capture embeds may come after their connection, so the latest records wait for them."""

    def __init__(self, skips: SkipCounts, keys: KeyLog, decrypt: Decrypt) -> None:
        self._skips = skips
        self.keys = keys
        self._decrypt = decrypt
        self._sessions: LruMap[_Session] = LruMap(MOST_CONNECTIONS)
        self._waiting: PendingParts[_Session] = PendingParts(MOST_CONNECTIONS)
        self._keyed: list[_Session] = []
        self._keyed_memory = 0
        self._encrypted: Counter[tuple[str, bool]] = Counter()

    def read(self, records: Streams) -> list[StreamMessage]:
        """Returns the endings of the handshakes that failed on a SUPL port."""
        records.messages.where(records.messages.size > 0).used()
        failures = []
        for record in records.deliveries:
            session = self._sessions.get(record.peers.serial)
            if session and (failure := _failure(session, record)):
                session.has_failed = True
                failures.append(failure)
            if record.ending:
                if session:
                    session.closing = record
                continue
            session = session or _session(record)
            if forgotten := self._sessions.put(record.peers.serial, session):
                self._forget(forgotten)
            session.frames += record.ordinal >> ORDINAL_BITS != session.last_frame
            session.last_frame = record.ordinal >> ORDINAL_BITS
            if session.obstacle is None:
                self._keep(session, record)
        return failures

    def finish(self) -> list[StreamMessage]:
        """The ULP messages of all connections, and their endings, in capture order. The others are counted."""
        for session in self._sessions.values():
            self._forget(session)
        keyed = [session for session in self._keyed if session.obstacle is None]
        records = [[(each.side == session.first.side, each.octets) for each in session.records] for session in keyed]
        messages: list[StreamMessage] = []
        try:
            for session, plain in zip(keyed, self._decrypt(records, self.keys) if keyed else [], strict=True):
                messages += self._messages(session, plain)
        except DecryptionError as error:
            for session in keyed:
                session.obstacle = str(error)
        for session in self._keyed:
            self._count(session)
        self._say_how_many()
        return sorted(messages, key=lambda message: message.ordinal)

    def _keep(self, session: _Session, record: StreamMessage) -> None:
        session.records.append(record)
        session.memory += (memory := len(record.octets) + _OCTETS_PER_RECORD)
        if session.has_keys:
            self._admit(session, memory)
        elif session.client_random in self.keys:
            self._decide(session)
        else:
            for each in self._waiting.hold(record.peers.serial, session, session.memory):
                self._decide(each)

    def _decide(self, session: _Session) -> None:
        self._waiting.release(session.first.peers.serial)
        if session.client_random not in self.keys:
            session.obstacle, session.records = _NO_KEYS, []
        elif self._admit(session, session.memory):
            session.has_keys = True
            self._keyed.append(session)

    def _admit(self, session: _Session, memory: int) -> bool:
        if fits := self._keyed_memory + memory <= MOST_KEYED_OCTETS:
            self._keyed_memory += memory
        else:
            session.obstacle, session.records = _TOO_MUCH, []
        return fits

    def _forget(self, session: _Session) -> None:
        if session.obstacle is None and not session.has_keys:
            self._decide(session)
        if not session.has_keys:
            self._count(session)

    def _messages(self, session: _Session, plain: list[bytes]) -> list[StreamMessage]:
        framers = {direction: Framer((ULP,), at_start=True) for direction in (UPLINK, DOWNLINK)}
        messages: list[StreamMessage] = []
        closing = session.closing
        for record, data in zip(session.records, plain, strict=True):
            direction = _direction(session, record)
            # Once data flows, an alert is a close_notify or is fatal. Either way its sender has closed.
            if (
                messages
                and not data
                and may_be_alert(record.octets)
                and not (closing and closing.ordinal < record.ordinal)
            ):
                closing = record._replace(octets=b"", ending=Event.CONNECTION_CLOSE)
            if data and not framers[direction].foreign:
                messages += [
                    record._replace(octets=each, direction=direction) for each in framers[direction].feed(data)
                ]
        if not any(plain):
            session.obstacle = _WRONG_KEYS
        elif messages and closing:
            messages.append(closing._replace(direction=_direction(session, closing)))
        elif not messages:
            self._skips.count(Reason.NO_RRLP, "TLS", session.frames, session.first.ordinal >> ORDINAL_BITS)
        return messages

    def _count(self, session: _Session) -> None:
        if session.obstacle and not session.has_failed:
            self._encrypted[session.obstacle, session.first.peers.on_supl_port] += 1
            self._skips.count(Reason.ENCRYPTED, session.obstacle, session.frames, session.first.ordinal >> ORDINAL_BITS)

    def _say_how_many(self) -> None:
        for entry in self._skips.entries():
            on_port = self._encrypted[entry.detail, True]
            if total := on_port + self._encrypted[entry.detail, False]:
                entry.detail = f"{total} TLS connection{'s' * (total > 1)}, {on_port} on a SUPL port: {entry.detail}"


def _session(first: StreamMessage) -> _Session:
    starts = first.octets[0] == HANDSHAKE and first.octets[5:6] == bytes([_CLIENT_HELLO])
    obstacle, handshake = (
        None if starts else _NO_HANDSHAKE,
        Handshake() if starts and first.peers.on_supl_port else None,
    )
    return _Session(first._replace(octets=b""), first.octets[_CLIENT_RANDOM], obstacle, handshake)


def _direction(session: _Session, record: StreamMessage) -> int:
    return UPLINK if record.side == session.first.side else DOWNLINK


def _failure(session: _Session, record: StreamMessage) -> StreamMessage | None:
    """The record as the ending of a handshake, if it is a fatal alert or the connection closes too early."""
    if session.handshake is None or session.handshake.is_over:
        return None
    direction, alert = _direction(session, record), None
    if record.ending:
        session.handshake = None
    elif (alert := session.handshake.fatal_alert(record.octets, direction == UPLINK)) is None:
        return None
    return record._replace(direction=direction, ending=Event.TLS_FAILURE, alert=alert)
