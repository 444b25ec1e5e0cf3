"""SUPL in TLS: keeps the records of the connections that have keys, and decrypts them with a given function."""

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
from rrlp_pcap.carriers.supl.tls_handshake import CLIENT_RANDOM, Handshake, chooses_rsa, is_client_hello, may_be_alert
from rrlp_pcap.inputs.keylog import KeyLog

# Takes each connection's records, with whether the client sent each, and returns the application data of each record.
Decrypt = Callable[[list[list[tuple[bool, bytes]]], KeyLog], list[list[bytes]]]

MOST_KEYED_OCTETS = 256 << 20
_OCTETS_PER_RECORD = 250  # the memory that a held record takes beyond its data
_CLOSED_KEPT_NS, _IDLE_KEPT_NS = 5 * 10**9, 3600 * 10**9  # in a live capture
_NO_KEYS = "no keys; give their key log with --keylog FILE (keylog=), or embed it in a pcapng"
_NOT_RSA = "they do not use RSA key exchange, so the server's key cannot decrypt them; give their key log"
_NO_HANDSHAKE = "the capture lacks their start, without which no key helps"
_TOO_MUCH = f"only {MOST_KEYED_OCTETS >> 20} MiB are decrypted at once; read fewer files together"
_WRONG_KEYS = "the keys given do not decrypt them"


class DecryptionError(Exception):
    """Nothing can be decrypted. The message says what to do about that."""


@dataclass(slots=True)
class _Session:
    """One TLS connection."""

    first: StreamMessage
    client_random: bytes
    obstacle: str | None  # why it stays encrypted; if this is set, no records are kept
    handshake: Handshake | None  # while it lasts, and only on a SUPL port, where its failure is that of a SUPL session
    has_failed: bool = False
    closing: StreamMessage | None = None
    has_keys: bool = False
    records: list[StreamMessage] = field(default_factory=list)
    memory: int = 0
    frames: int = 0
    last_frame: int = 0
    last_time_ns: int = 0
    uses_rsa: bool | None = None  # None until the ServerHello
    has_new_records: bool = False  # since it was last decrypted
    has_plaintext: bool = False
    delivered: Counter[int | None] | None = None  # the number of messages by direction, and of closings under None


class Tls:
    """Keys that a capture embeds may come after their connection, so the latest records wait for them."""

    def __init__(self, skips: SkipCounts, keys: KeyLog, decrypt: Decrypt) -> None:
        self._skips = skips
        self.keys = keys
        self._decrypt = decrypt
        self._sessions: LruMap[_Session] = LruMap(MOST_CONNECTIONS)
        self._waiting: PendingParts[_Session] = PendingParts(MOST_CONNECTIONS)
        self._keyed: list[_Session] = []
        self._keyed_memory = self._keys_tried = 0
        self._encrypted: Counter[tuple[str, bool]] = Counter()

    def read(self, records: Streams) -> list[StreamMessage]:
        """Take a batch's records. Return the endings of the handshakes that failed on a SUPL port."""
        records.messages.where(records.messages.size > 0).used()
        failures, active = [], dict[int, _Session]()
        for record in records.deliveries:
            session = self._sessions.get(serial := record.peers.serial)
            if session and session.handshake and (failure := _failure(session, session.handshake, record)):
                session.has_failed = True
                failures.append(failure)
            if record.ending:
                if session:
                    session.closing, session.last_time_ns, session.has_new_records = record, record.time_ns, True
                continue
            if serial not in active or not session:
                session = active[serial] = session or _session(record)
                if forgotten := self._sessions.put(serial, session):
                    self._forget(forgotten)
            frame = record.ordinal >> ORDINAL_BITS
            session.frames += frame != session.last_frame
            session.last_frame, session.last_time_ns = frame, record.time_ns
            if session.obstacle is None:
                self._keep(session, record)
        for session in active.values():
            self._wait_for_keys(session)
        return failures

    def finish(self) -> list[StreamMessage]:
        """Return the ULP messages and endings of all connections in capture order, and count the undecrypted ones."""
        for session in self._sessions.values():
            self._forget(session)
        messages = self._new_messages()
        for session in self._keyed:
            self._conclude(session)
        self._add_connection_counts()
        return messages

    def catch_up(self, now_ns: int) -> list[StreamMessage]:
        """Return the messages of a live capture that have come since the last call, and free finished connections."""
        if self.keys.size != self._keys_tried:
            self._keys_tried = self.keys.size
            for session in filter(self._has_keys_for, self._waiting.values()):
                self._decide(session)
            for session in self._keyed:
                session.has_new_records |= not session.delivered
        messages = self._new_messages()
        for serial, session in list(self._sessions.items()):
            if now_ns - session.last_time_ns > (_CLOSED_KEPT_NS if session.closing else _IDLE_KEPT_NS):
                self._forget(self._sessions.pop(serial))
        keyed, self._keyed = self._keyed, []
        for session in keyed:
            if session.first.peers.serial in self._sessions:
                self._keyed.append(session)
            else:
                self._conclude(session)
        self._keyed_memory = sum(each.memory for each in self._keyed if each.records)
        return messages

    def _new_messages(self) -> list[StreamMessage]:
        """Decrypt each connection with new records from its start, and return the messages not returned before."""
        keyed = [session for session in self._keyed if session.has_new_records and session.obstacle is None]
        records = [[(each.side == session.first.side, each.octets) for each in session.records] for session in keyed]
        messages: list[StreamMessage] = []
        try:
            for session, plain in zip(keyed, self._decrypt(records, self.keys) if keyed else [], strict=True):
                session.has_new_records, session.has_plaintext = False, any(plain)
                messages += _undelivered(session, _messages(session, plain))
        except DecryptionError as error:
            for session in keyed:
                session.obstacle, session.records = str(error), []
        return sorted(messages, key=lambda message: message.ordinal)

    def _keep(self, session: _Session, record: StreamMessage) -> None:
        session.records.append(record)
        session.memory += (memory := len(record.octets) + _OCTETS_PER_RECORD)
        session.has_new_records = True
        if self.keys.rsa_keys and session.uses_rsa is None and record.side != session.first.side:
            session.uses_rsa = chooses_rsa(record.octets)
        if session.has_keys:
            self._admit(session, memory)

    def _wait_for_keys(self, session: _Session) -> None:
        """Hold a connection that has no keys yet. If too much is held, give up on the oldest."""
        if session.obstacle or session.has_keys:
            return
        if self._has_keys_for(session):
            self._decide(session)
        else:
            for each in self._waiting.hold(session.first.peers.serial, session, session.memory):
                self._decide(each)

    def _has_keys_for(self, session: _Session) -> bool:
        return bool(session.uses_rsa) or session.client_random in self.keys

    def _decide(self, session: _Session) -> None:
        """Stop waiting for a connection's keys: keep its records if there are keys, or else drop them."""
        self._waiting.release(session.first.peers.serial)
        if not self._has_keys_for(session):
            session.obstacle, session.records = _NOT_RSA if session.uses_rsa is False else _NO_KEYS, []
        elif self._admit(session, session.memory):
            session.has_keys = True
            self._keyed.append(session)

    def _admit(self, session: _Session, memory: int) -> bool:
        """Reserve memory for records that have keys. If none is left, drop the records and return False."""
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

    def _conclude(self, session: _Session) -> None:
        """Count a connection that had keys, if it gave no message."""
        if session.obstacle is None and not session.has_plaintext:
            session.obstacle = _WRONG_KEYS
        elif session.obstacle is None and not session.delivered:
            self._skips.count(Reason.NO_RRLP, "TLS", session.frames, session.first.ordinal >> ORDINAL_BITS)
        self._count(session)

    def _count(self, session: _Session) -> None:
        if session.obstacle and not session.has_failed:
            self._encrypted[session.obstacle, session.first.peers.on_supl_port] += 1
            self._skips.count(Reason.ENCRYPTED, session.obstacle, session.frames, session.first.ordinal >> ORDINAL_BITS)

    def _add_connection_counts(self) -> None:
        """Put the number of connections in front of each reason for which some stayed encrypted."""
        for entry in self._skips.entries():
            on_port = self._encrypted[entry.detail, True]
            if total := on_port + self._encrypted[entry.detail, False]:
                entry.detail = f"{total} TLS connection{'s' * (total > 1)}, {on_port} on a SUPL port: {entry.detail}"


def _session(first: StreamMessage) -> _Session:
    obstacle = None if is_client_hello(first.octets) else _NO_HANDSHAKE
    handshake = Handshake() if first.peers.on_supl_port and not obstacle else None
    return _Session(first._replace(octets=b""), first.octets[CLIENT_RANDOM], obstacle, handshake)


def _messages(session: _Session, plain: list[bytes]) -> list[StreamMessage]:
    """Return the ULP messages in the records' application data, and then the closing of the connection."""
    framers = {direction: Framer((ULP,), at_start=True) for direction in (UPLINK, DOWNLINK)}
    messages: list[StreamMessage] = []
    closing = session.closing
    for record, data in zip(session.records, plain, strict=True):
        direction = _direction(session, record)
        # Once data flows, an alert is a close_notify or is fatal. Either way its sender has closed.
        if messages and not data and may_be_alert(record.octets) and not (closing and closing.ordinal < record.ordinal):
            closing = record._replace(octets=b"", ending=Event.CONNECTION_CLOSE)
        if data and not framers[direction].foreign:
            messages += [record._replace(octets=each, direction=direction) for each in framers[direction].feed(data)]
    if messages and closing:
        messages.append(closing._replace(direction=_direction(session, closing)))
    return messages


def _undelivered(session: _Session, messages: list[StreamMessage]) -> list[StreamMessage]:
    """Leave out the messages that were delivered before."""
    before, seen, new = session.delivered or Counter(), Counter[int | None](), []
    for message in messages:
        seen[kind := None if message.ending else message.direction] += 1
        if seen[kind] > before[kind]:
            new.append(message)
    session.delivered = seen
    return new


def _direction(session: _Session, record: StreamMessage) -> int:
    return UPLINK if record.side == session.first.side else DOWNLINK


def _failure(session: _Session, handshake: Handshake, record: StreamMessage) -> StreamMessage | None:
    """Follow the handshake. Return the record as an ending if it is a fatal alert or an early closing."""
    direction = _direction(session, record)
    alert = None if record.ending else handshake.fatal_alert(record.octets, direction == UPLINK)
    if record.ending or handshake.is_over:
        session.handshake = None
    if record.ending or alert:
        return record._replace(direction=direction, ending=Event.TLS_FAILURE, alert=alert)
    return None
