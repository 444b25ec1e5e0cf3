"""Which connection a message belongs to, when channels and references are used again and again."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, Texts, is_set, latest, run_starts
from rrlp_pcap.carriers.core.bounded import LruMap

MOST_OPEN_KEYS = 1 << 18
_KEYS_SCANNED_PER_CONNECTION = 10  # at most, so that retiring costs little however many are open


class KeySpace(IntEnum):
    """The first part of every key, which keeps the carriers' keys apart."""

    SCCP = 1
    UM = 2
    GB_LLC = 3
    GB_LOCATION = 4
    BARE = 5
    ABIS = 6
    SUPL = 7
    UNIT_DATA = 8
    PCAP = 9
    RRC = 10


class Step:
    """What a message does to the connection of its key. Plain numbers, as an enum is slow in the loop below."""

    USE = 0
    OPEN = 1  # starts a new one
    CONFIRM = 2  # gives it a second key, the partner
    PAIR = 3  # shows that the partner is its second key
    CLOSE = 4  # ends it, under all its keys
    RENAME = 5  # gives it a further key, the partner, with all that was seen under that
    MOVE = 6  # like RENAME, and it gives up its old key
    RELEASE = 7  # announces its end; only a TRAIL or a CLOSE still belongs to it
    TRAIL = 8  # like USE, for a message that may have crossed the release


_AFTER_RELEASE = (Step.RELEASE, Step.TRAIL, Step.CLOSE)

# MCC, MNC, location area code and cell identity. A plain tuple, so that `marshal` can store it.
Cell = tuple[str | None, str | None, int | None, int | None]
LEARNED = ("imsi", "imei", "msisdn", "tmsi", "new_tmsi", "cell", "server", "method")
NO_TMSI = -1  # the handset opened the connection with another identity


@dataclass(slots=True)
class Connection:
    """`link` says where to find it on the carrier. `peers` is a key for the two nodes, where that matters."""

    carrier: str
    link: str
    peers: int = 0
    number: int = -1
    imsi: str | None = None
    imei: str | None = None
    msisdn: str | None = None
    tmsi: int | None = None  # the one with which the handset opened the connection; on Gb, its TLLI
    new_tmsi: int | None = None  # one that the network allocated on it
    cell: Cell | None = None
    server: str | None = None  # the node that asks
    method: str | None = None  # where the carrier names one
    interface: str | None = None  # where the carrier has more than one
    is_flow: bool = False  # even without a positioning message; it must then have an event
    by_handover: bool = False  # it was opened for a handset that comes from another BSC
    receiver: int | None = None  # of an SCCP connection that was first seen in mid-course: the node that it led to
    paired: bool = False
    released: bool = False
    closed: bool = False
    opened: int = 0  # the ordinal of its first message
    ended: int | None = None
    merged_into: int | None = None
    matters: bool = False  # it has messages, or is one with another that may have
    resettable: bool = False
    is_one_way: bool = False  # as a file of `extract --pdus` states it


class TmsiUse(NamedTuple):
    """What a connection or a paging shows of TMSIs between two ordinals. -1 stands for what it does not show."""

    start: int
    end: int
    tmsi: int
    new_tmsi: int
    imsi: int  # its digits behind a leading 1, which keeps the zeros


class Connections:
    """The connections that are not yet retired, by number, and the open ones by key.

    With too many open, the key that has been silent for longest is forgotten, as if it had been closed.
    """

    def __init__(self) -> None:
        self.all: dict[int, Connection] = {}
        self.made_since_retiring = 0
        self.tmsi_uses: list[TmsiUse] = []
        self._made = 0
        self._open: LruMap[Connection] = LruMap(MOST_OPEN_KEYS)
        self._carriers: LruMap[frozenset[str]] = LruMap(MOST_OPEN_KEYS)

    def track(
        self,
        ordinal: Ints,
        key: Ints,
        step: Ints,
        create: Callable[[int], Connection],
        *,
        partner: Ints | None = None,
        imsi: Texts | None = None,
    ) -> Ints:
        """The connection number of each message, given in capture order. `create` makes one for a row.

        A message that names another subscriber than its connection's starts a new connection.
        """
        closes = step == Step.CLOSE
        # Closing by one key also ends the connection under its others, which may be any.
        closes_others = closes & (False if partner is None else partner == key)
        partner = key if partner is None else partner
        imsi = np.full(len(key), None) if imsi is None else imsi
        leaves_key = closes | (step >= Step.MOVE)
        leader = _leaders(key, partner, (step != Step.USE) | is_set(imsi), leaves_key, np.cumsum(closes_others))
        rows = np.flatnonzero(leader == np.arange(len(key)))
        numbers = np.empty(len(key), np.int64)
        arguments = (column[rows].tolist() for column in (ordinal, key, partner, step, imsi))
        numbers[rows] = [self._follow(create, *each) for each in zip(rows.tolist(), *arguments, strict=True)]
        return numbers[leader]

    def identify(self, numbers: Ints, **learned: Texts) -> None:
        """Note what messages say of their connections, by the names in LEARNED. The first value of each stays."""
        for name, values in learned.items():
            known = is_set(values)
            for number, each in zip(numbers[known].tolist(), values[known].tolist(), strict=True):
                if getattr(self.all[number], name) is None:
                    setattr(self.all[number], name, each)

    def note_messages(self, numbers: Ints) -> None:
        for number in np.unique_values(numbers).tolist():
            self.all[number].matters = True

    def retire(self, everything: bool) -> list[Connection]:
        """Forget those that no key leads to any more, and return those that matter. It may be put off."""
        if not everything and self.made_since_retiring < len(self._open) // _KEYS_SCANNED_PER_CONNECTION:
            return []
        earlier, self.made_since_retiring = self.all, 0
        self.all = {} if everything else {each.number: each for each in self._open.values()}
        retired = [each for number, each in earlier.items() if number not in self.all]
        self._note_carriers(retired)
        self.tmsi_uses += tmsi_uses_of(retired)
        return [each for each in retired if each.matters or each.is_flow]

    def carriers_by_peers(self) -> Mapping[int, frozenset[str]]:
        """The carriers that have been seen between each pair of nodes."""
        self._note_carriers(self.all.values())
        return self._carriers

    def _note_carriers(self, connections: Iterable[Connection]) -> None:
        for peers, carrier in dict.fromkeys((each.peers, each.carrier) for each in connections):
            self._carriers.put(peers, self._carriers.get(peers, frozenset()) | {carrier})

    def _follow(
        self,
        create: Callable[[int], Connection],
        row: int,
        ordinal: int,
        key: int,
        partner: int,
        step: int,
        imsi: str | None,
    ) -> int:
        connection = self._open.get(key)
        if connection and (connection.closed or (connection.released and step not in _AFTER_RELEASE)):
            connection = None
        if step in (Step.USE, Step.TRAIL) and connection and (not imsi or imsi == connection.imsi):
            self._open.move_to_end(key)
            return connection.number
        if step == Step.PAIR and connection and self._open.get(partner) is connection:
            return connection.number
        if step in (Step.RENAME, Step.MOVE):
            connection = self._unite(connection, self._open.get(partner))
        elif step >= Step.PAIR and partner != key:
            connection = self._pair(connection, self._open.get(partner))
        if (
            connection is None
            or step == Step.OPEN
            or (imsi and connection.imsi and imsi != connection.imsi)
            or (connection.paired and step == Step.CONFIRM and self._open.get(partner) is not connection)
        ):
            connection = create(row)
            connection.number, connection.opened = self._made, ordinal
            self.all[self._made] = connection
            self._made += 1
            self.made_since_retiring += 1
        connection.imsi = connection.imsi or imsi
        connection.closed = step == Step.CLOSE and partner == key
        connection.released = step == Step.RELEASE
        self._rebind(connection, key, partner, step, ordinal)
        return connection.number

    def _rebind(self, connection: Connection, key: int, partner: int, step: int, ordinal: int) -> None:
        bound = None if step == Step.CLOSE else connection
        if step in (Step.CLOSE, Step.RELEASE):
            _end(connection, ordinal)
        self._bind(key, bound, ordinal)
        if partner != key:
            connection.paired = True
            self._bind(partner, bound, ordinal)
            if step == Step.MOVE:
                del self._open[key]

    def _pair(self, one: Connection | None, other: Connection | None) -> Connection | None:
        """In a capture that began late, the two directions have so far looked like two connections."""
        if one is None or other is None or one is other:
            return one or other
        if not one.paired and not other.paired:
            first, second = sorted((one, other), key=lambda half: half.number)
            merge(second, first)
            second.paired = True
            return first
        return other if one.paired and not other.paired else one

    def _unite(self, old: Connection | None, new: Connection | None) -> Connection | None:
        """The subscriber may have been heard under the new key already; or its last owner may have been."""
        if new is None or new.closed or new.released or old is new:
            return old
        if old is None:
            return new
        if old.number < new.number and new.merged_into is None and (not old.imsi or new.imsi in (None, old.imsi)):
            merge(new, old)
        return old

    def _bind(self, key: int, connection: Connection | None, ordinal: int) -> None:
        before = self._open.get(key)
        if before is connection:
            return
        _end(before, ordinal)
        if connection is None:
            del self._open[key]
        else:
            _end(self._open.put(key, connection), ordinal)


def tmsi_uses_of(connections: Iterable[Connection]) -> list[TmsiUse]:
    return [_tmsi_use(each) for each in connections if each.carrier != "gb" and _names_tmsi(each)]


def _names_tmsi(connection: Connection) -> bool:
    return connection.tmsi not in (None, NO_TMSI) or connection.new_tmsi is not None


def _tmsi_use(connection: Connection) -> TmsiUse:
    tmsi, new_tmsi = (-1 if each is None else each for each in (connection.tmsi, connection.new_tmsi))
    imsi = int(f"1{connection.imsi}") if connection.imsi else -1
    return TmsiUse(connection.opened, connection.ended or connection.opened, tmsi, new_tmsi, imsi)


def merge(part: Connection, whole: Connection) -> None:
    """Make one flow of two connections."""
    part.merged_into, part.matters, whole.matters = whole.number, True, True


def _end(connection: Connection | None, ordinal: int) -> None:
    if connection is not None and connection.ended is None:
        connection.ended = ordinal


def _leaders(key: Ints, partner: Ints, changes_state: Mask, closes: Mask, era: Ints) -> Ints:
    """For each message, the row whose connection it shares for certain.

    That is its own row if it changes state, follows a message that closed its key, or is its key's first in an
    era. All the others, the bulk of the traffic, need no look-up.
    """
    rows = np.repeat(np.arange(len(key)), 1 + (partner != key))
    is_partner = ~run_starts(rows)
    keys = np.where(is_partner, partner[rows], key[rows])
    order = np.argsort(keys, kind="stable")
    rows, is_partner = rows[order], is_partner[order]
    leads = run_starts(keys[order]) | run_starts(era[rows]) | changes_state[rows] | np.roll(closes[rows], 1)
    leader = np.empty(len(key), np.int64)
    leader[rows[~is_partner]] = rows[latest(leads)][~is_partner]
    return leader
