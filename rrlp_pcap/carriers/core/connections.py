"""Tells which connection a message belongs to, although channels and references are used again and again."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from itertools import islice, repeat
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, Texts, is_set, latest, run_starts
from rrlp_pcap.carriers.core.bounded import LruMap
from rrlp_pcap.carriers.core.grouping import KeyGroups, first_of_each
from rrlp_pcap.carriers.core.spans import zipped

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
    """The effect of a message on the connection of its key. These are plain numbers, because an enum is slower.

    A key space that uses MOVE or RELEASE must not give its connections a second key.
    """

    USE = 0
    OPEN = 1  # starts a new one
    CONFIRM = 2  # gives it a second key, the partner
    PAIR = 3  # shows that the partner is its second key
    CLOSE = 4  # ends it, under all its keys
    RENAME = 5  # gives it a further key, the partner, with all that was seen under that
    MOVE = 6  # like RENAME, but it gives up its old key
    RELEASE = 7  # announces its end; only a TRAIL or a CLOSE still belongs to it
    TRAIL = 8  # like USE, for a message that may have crossed the release


_USES = (Step.USE, Step.TRAIL)
_AFTER_RELEASE = (Step.RELEASE, Step.TRAIL, Step.CLOSE)

# MCC, MNC, location area code and cell identity. A plain tuple, so that `marshal` can store it.
Cell = tuple[str | None, str | None, int | None, int | None]
LEARNED = ("imsi", "imei", "msisdn", "tmsi", "new_tmsi", "cell", "server", "method")
NO_TMSI = -1  # the handset opened the connection with another identity


@dataclass(slots=True)
class Connection:
    """One subscriber's connection. `link` says where it is on the carrier, and `peers` is a key for its two nodes."""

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
    paired: bool = False  # it has been given a second key
    released: bool = False
    closed: bool = False
    opened: int = 0  # the ordinal of its first message
    ended: int | None = None  # the ordinal of the message that released it or took its key
    merged_into: int | None = None
    matters: bool = False  # it has messages, or is merged with another that may have
    resettable: bool = False  # a global reset between its nodes would end it
    is_one_way: bool = False  # as a file of `extract --pdus` states it


Create = Callable[[int], Connection]  # makes the connection that starts with this row


class TmsiUse(NamedTuple):
    """The identities that a connection or a paging shows between two ordinals. One that it does not show is -1."""

    start: int
    end: int
    tmsi: int
    new_tmsi: int
    imsi: int  # its digits behind a leading 1, which keeps the zeros


class Connections:
    """Holds the connections that are not yet retired by number, and the open ones by key.

    If too many are open, the key that has been silent for longest is forgotten, as if it had been closed.
    """

    def __init__(self) -> None:
        self.all: dict[int, Connection] = {}
        self.made_since_retiring = 0
        self.tmsi_uses: list[TmsiUse] = []
        self._made = 0
        self._open: dict[int, Connection] = {}  # the key that was used last comes last
        self._carriers: LruMap[frozenset[str]] = LruMap(MOST_OPEN_KEYS)

    def track(
        self,
        ordinal: Ints,
        key: Ints,
        step: Ints,
        create: Create,
        *,
        partner: Ints | None = None,
        imsi: Texts | None = None,
    ) -> Ints:
        """Return the connection number of each message, given in capture order. `create` makes a row's connection.

        A message that names another subscriber than its connection's starts a new connection.
        """
        changes_state = step != Step.USE if imsi is None else (step != Step.USE) | is_set(imsi)
        partner = key if partner is None else partner
        leader = _leaders(key, partner, step, changes_state, np.cumsum(self._may_close_other_keys(key, partner, step)))
        rows = np.flatnonzero(leader == np.arange(len(key)))
        imsis = [None] * len(rows) if imsi is None else imsi[rows].tolist()
        columns = (column[rows].tolist() for column in (ordinal, key, partner, step))
        numbers = np.empty(len(key), np.int64)
        numbers[rows] = list(map(self._follow, repeat(create), rows.tolist(), *columns, imsis))
        for silent in list(islice(self._open, max(len(self._open) - MOST_OPEN_KEYS, 0))):
            _end(self._open.pop(silent), int(ordinal.max()))
        return numbers[leader]

    def identify(self, numbers: Ints, **learned: Texts) -> None:
        """Set fields of connections, which are named in LEARNED. The first value that is not None stays."""
        for name, values in learned.items():
            if not (is_given := is_set(values)).any():
                continue
            for number, each in zipped(numbers, values, rows=first_of_each(numbers, is_given)):
                if getattr(connection := self.all[number], name) is None:
                    setattr(connection, name, each)

    def note_messages(self, numbers: Ints) -> None:
        for number in numbers[KeyGroups(numbers).first_rows()].tolist():
            self.all[number].matters = True

    def retire(self, everything: bool) -> list[Connection]:
        """Forget the connections that no key leads to, and return those that matter. This waits until it is cheap."""
        if not everything and self.made_since_retiring < len(self._open) // _KEYS_SCANNED_PER_CONNECTION:
            return []
        earlier, self.made_since_retiring = self.all, 0
        self.all = {} if everything else {each.number: each for each in self._open.values()}
        retired = [each for number, each in earlier.items() if number not in self.all]
        self._note_carriers(retired)
        self.tmsi_uses += tmsi_uses_of(retired)
        return [each for each in retired if each.matters or each.is_flow]

    def carriers_by_peers(self) -> Mapping[int, frozenset[str]]:
        """Return the carriers that have been seen between each pair of nodes."""
        self._note_carriers(self.all.values())
        return self._carriers

    def _note_carriers(self, connections: Iterable[Connection]) -> None:
        for peers, carrier in dict.fromkeys((each.peers, each.carrier) for each in connections):
            self._carriers.put(peers, self._carriers.get(peers, frozenset()) | {carrier})

    def _may_close_other_keys(self, key: Ints, partner: Ints, step: Ints) -> Mask:
        """Tell which messages name one key to close a connection that may have more."""
        closes = (step == Step.CLOSE) & (partner == key)
        if len(rows := np.flatnonzero(closes)):
            adds_key = (partner != key) & (step != Step.MOVE)
            was_paired = [each is not None and each.paired for each in map(self._open.get, key[rows].tolist())]
            closes[rows] = np.isin(key[rows], np.append(key[adds_key], partner[adds_key])) | was_paired
        return closes

    def _follow(
        self, create: Create, row: int, ordinal: int, key: int, partner: int, step: int, imsi: str | None
    ) -> int:
        """Apply one message to the open connections, and return the number of its own."""
        connection = self._open.get(key)
        if connection and (connection.closed or (connection.released and step not in _AFTER_RELEASE)):
            connection = None
        if connection and step in _USES and (not imsi or imsi == connection.imsi):
            self._open[key] = self._open.pop(key)
            return connection.number
        if partner != key:
            if (other := self._open.get(partner)) is not connection:
                connection = _of_both_keys(connection, other, step)
            elif connection and step == Step.PAIR:
                return connection.number
        if connection is None or step == Step.OPEN or (imsi and connection.imsi and imsi != connection.imsi):
            connection = self.all[self._made] = create(row)
            connection.number, connection.opened = self._made, ordinal
            self._made += 1
            self.made_since_retiring += 1
        connection.imsi = connection.imsi or imsi
        self._rebind(connection, key, partner, step, ordinal)
        return connection.number

    def _rebind(self, connection: Connection, key: int, partner: int, step: int, ordinal: int) -> None:
        """Give the keys to the connection, or free them. Any other connection that had one of them has ended."""
        closes, has_two_keys = step == Step.CLOSE, partner != key and step != Step.MOVE
        connection.closed, connection.released = closes and partner == key, step == Step.RELEASE
        connection.paired |= has_two_keys
        for each in (key, partner):
            if (before := self._open.pop(each, connection)) is not connection:
                _end(before, ordinal)
        if closes or connection.released:
            _end(connection, ordinal)
        if not closes:
            if has_two_keys:
                self._open[key] = connection
            self._open[partner] = connection


def _of_both_keys(own: Connection | None, other: Connection | None, step: int) -> Connection | None:
    """Choose a message's connection where its key and its partner lead to different ones. None starts a new one."""
    if step == Step.CONFIRM:
        return None if own and own.paired else own
    if step in (Step.RENAME, Step.MOVE):
        return _renamed(own, other)
    return _paired(own, other) if step >= Step.PAIR else own


def _paired(one: Connection | None, other: Connection | None) -> Connection | None:
    """Return the connection of two keys. In a capture that began late, its directions have so far looked like two."""
    if one is None or other is None:
        return one or other
    if not one.paired and not other.paired:
        first, second = sorted((one, other), key=lambda half: half.number)
        merge(second, first)
        second.paired = True
        return first
    return other if one.paired and not other.paired else one


def _renamed(old: Connection | None, new: Connection | None) -> Connection | None:
    """Return the connection that gets a new key. That key may be in use by the same subscriber, or by its last one."""
    if new is None or new.closed or new.released:
        return old
    if old is None:
        return new
    if old.number < new.number and new.merged_into is None and (not old.imsi or new.imsi in (None, old.imsi)):
        merge(new, old)
    return old


def tmsi_uses_of(connections: Iterable[Connection]) -> list[TmsiUse]:
    return [
        _tmsi_use(each)
        for each in connections
        if each.carrier != "gb" and (each.tmsi not in (None, NO_TMSI) or each.new_tmsi is not None)
    ]


def _tmsi_use(connection: Connection) -> TmsiUse:
    tmsi, new_tmsi = (-1 if each is None else each for each in (connection.tmsi, connection.new_tmsi))
    imsi = int(f"1{connection.imsi}") if connection.imsi else -1
    return TmsiUse(connection.opened, connection.ended or connection.opened, tmsi, new_tmsi, imsi)


def merge(part: Connection, whole: Connection) -> None:
    """Make one flow of two connections."""
    part.merged_into, part.matters, whole.matters = whole.number, True, True


def _end(connection: Connection, ordinal: int) -> None:
    if connection.ended is None:
        connection.ended = ordinal


def _leaders(key: Ints, partner: Ints, step: Ints, changes_state: Mask, era: Ints) -> Ints:
    """Return for each message the row whose connection it surely shares. Only those rows need a look-up.

    A message leads if it changes state, follows one that gave up its key, or is its key's first in an era. A new era
    starts wherever a connection may have been closed by another of its keys.
    """
    rows = np.repeat(np.arange(len(key)), 1 + (partner != key))
    is_partner = np.diff(rows, prepend=-1) == 0
    groups = KeyGroups(np.where(is_partner, partner[rows], key[rows]))
    rows, is_partner = rows[groups.order], is_partner[groups.order]
    gives_up_key = (step == Step.CLOSE) | (step >= Step.MOVE)
    leads = groups.starts | run_starts(era[rows]) | changes_state[rows] | np.roll(gives_up_key[rows], 1)
    leader = np.empty(len(key), np.int64)
    leader[rows[~is_partner]] = rows[latest(leads)][~is_partner]
    return leader
