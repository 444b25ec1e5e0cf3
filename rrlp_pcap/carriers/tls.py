"""SUPL in TLS: the records of connections that we have keys for are kept, and decrypted by someone else."""

from collections.abc import Callable
from dataclasses import dataclass, field

from rrlp_pcap.capture.keylog import KeyLog
from rrlp_pcap.carriers.core.ledger import Ledger, Reason
from rrlp_pcap.carriers.core.spans import DOWNLINK, PLACE_BITS, UPLINK
from rrlp_pcap.carriers.framing import ULP, Framer
from rrlp_pcap.carriers.streams import Delivery, Streams

# From each connection's records, with whether the client sent each, to the application data in each record.
Decrypt = Callable[[list[list[tuple[bool, bytes]]], KeyLog], list[list[bytes]]]

_HANDSHAKE, _CLIENT_HELLO = 22, 1
_CLIENT_RANDOM = slice(11, 43)
_NO_KEYS = "no keys; give their key log with --keylog FILE (keylog=), or embed it in a pcapng"
_NO_HANDSHAKE = "the capture lacks their start, without which no key helps"
_WRONG_KEYS = "the keys given do not decrypt them"


class DecryptionError(Exception):
    """Nothing can be decrypted. The message says what to do about that."""


@dataclass(slots=True)
class _Session:
    """`obstacle` says why it stays encrypted. Only without one are its `records` kept."""

    first: Delivery
    obstacle: str | None
    records: list[Delivery] = field(default_factory=list)
    frames: int = 0
    last_frame: int = 0


class Tls:
    def __init__(self, ledger: Ledger, keys: KeyLog, decrypt: Decrypt) -> None:
        self._ledger = ledger
        self.keys = keys
        self._decrypt = decrypt
        self._sessions: dict[int, _Session] = {}

    def read(self, records: Streams) -> None:
        records.messages.used()
        for record in records.deliveries:
            session = self._sessions.get(record.peers.serial)
            if session is None:
                session = _Session(record._replace(octets=b""), self._obstacle(record.octets))
                self._sessions[record.peers.serial] = session
            session.frames += record.place >> PLACE_BITS != session.last_frame
            session.last_frame = record.place >> PLACE_BITS
            if session.obstacle is None:
                session.records.append(record)

    def finish(self) -> list[Delivery]:
        """The ULP messages of all connections, in capture order. The others are counted."""
        keyed = [session for session in self._sessions.values() if session.obstacle is None]
        records = [[(each.side == session.first.side, each.octets) for each in session.records] for session in keyed]
        messages: list[Delivery] = []
        try:
            for session, plain in zip(keyed, self._decrypt(records, self.keys) if keyed else [], strict=True):
                messages += self._messages(session, plain)
        except DecryptionError as error:
            for session in keyed:
                session.obstacle = str(error)
        self._count_encrypted()
        return sorted(messages, key=lambda message: message.place)

    def _obstacle(self, first_record: bytes) -> str | None:
        if first_record[0] != _HANDSHAKE or first_record[5:6] != bytes([_CLIENT_HELLO]):
            return _NO_HANDSHAKE
        return None if first_record[_CLIENT_RANDOM] in self.keys else _NO_KEYS

    def _messages(self, session: _Session, plain: list[bytes]) -> list[Delivery]:
        framers = {direction: Framer((ULP,), at_start=True) for direction in (UPLINK, DOWNLINK)}
        messages = []
        for record, data in zip(session.records, plain, strict=True):
            direction = UPLINK if record.side == session.first.side else DOWNLINK
            if data and not framers[direction].foreign:
                messages += [
                    record._replace(octets=each, direction=direction) for each in framers[direction].feed(data)
                ]
        if not any(plain):
            session.obstacle = _WRONG_KEYS
        elif not messages:
            self._ledger.count(Reason.NO_RRLP, "TLS", session.frames, session.first.place >> PLACE_BITS)
        return messages

    def _count_encrypted(self) -> None:
        for obstacle in dict.fromkeys(filter(None, (session.obstacle for session in self._sessions.values()))):
            sessions = [session for session in self._sessions.values() if session.obstacle == obstacle]
            on_port = sum(session.first.peers.on_supl_port for session in sessions)
            detail = f"{len(sessions)} TLS connection{'s' * (len(sessions) > 1)}, {on_port} on a SUPL port: {obstacle}"
            for session in sessions:
                self._ledger.count(Reason.ENCRYPTED, detail, session.frames, session.first.place >> PLACE_BITS)
