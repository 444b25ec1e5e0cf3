"""Which SUPL session a message belongs to, and which sessions are open on each transport."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.carriers.core.bounded import LruMap
from rrlp_pcap.carriers.core.connections import Connection, Connections, KeySpace, Step
from rrlp_pcap.carriers.core.spans import DOWNLINK, UNKNOWN_DIRECTION, UPLINK, Spans, key_of
from rrlp_pcap.carriers.supl import ulp_fields
from rrlp_pcap.codec.rows import Rows

_MOST_TRANSPORTS = _MOST_INITIATED = 1 << 16
_MOST_OPEN_ON_A_TRANSPORT = 1024


@dataclass(slots=True)
class _Transport:
    """`open` has the connection number of each session, by its key."""

    open: dict[int, int] = field(default_factory=dict)
    last_ended: int | None = None
    handset_side: int | None = None


class _Change(NamedTuple):
    """A message that may open a session or that ends one. Without a `key`, the closing of the transport."""

    turn: int
    transport: int
    side: int
    key: int | None = None
    number: int = -1
    direction: int = UNKNOWN_DIRECTION
    ends: bool = False


class Sessions:
    """A session is a transport and the handset's half of the session ID; the number alone repeats."""

    def __init__(self, connections: Connections) -> None:
        self._connections = connections
        self._transports: LruMap[_Transport] = LruMap(_MOST_TRANSPORTS)
        self._initiated: LruMap[int] = LruMap(_MOST_INITIATED)  # the ordinal of each SUPL INIT that awaits its answer
        self._changes: list[_Change] = []

    def track(
        self,
        messages: Spans,
        fields: Rows,
        step: Ints,
        is_init: Mask,
        decodes: Mask,
        turn: Ints,
        link_of: Callable[[int], str],
    ) -> Ints:
        """The connection number of each message. `settle` must follow."""
        number = np.nan_to_num(fields.numbers("SetSessionID.sessionId"), nan=-1).astype(np.int64)
        own = key_of(KeySpace.SUPL, messages.connection, number, ulp_fields.set_keys(fields))
        self._adopt(np.flatnonzero((number < 0) & ~is_init & decodes), messages.connection, own)
        key, partner, step = own.copy(), own.copy(), step.copy()
        if is_init.any() or self._initiated:
            self._join_to_inits(messages.ordinal, ulp_fields.slp_keys(fields), is_init, key, partner, step)

        def create(row: int) -> Connection:
            session = "SUPL INIT" if is_init[row] else f"session {number[row]}"
            return Connection("supl", f"{session} on {link_of(row)}")

        numbers = self._connections.track(messages.ordinal, key, step, create, partner=partner)
        own[is_init] = key[is_init]
        rows = np.flatnonzero(decodes)
        # Of each session, the first message is enough, and the first that shows which side the handset is.
        kind = key_of(numbers, own, messages.direction == UNKNOWN_DIRECTION)
        firsts = rows[np.unique(kind[rows], return_index=True)[1]]
        rows = np.union1d(firsts, rows[step[rows] == Step.CLOSE])
        # A SUPL INIT comes by another way than the rest, so no closing ends its session.
        for each in numbers[is_init & decodes].tolist():
            self._connections.all[each].is_flow = True
        rows = rows[~is_init[rows]]
        columns = (turn, messages.connection, messages.source, own, numbers, messages.direction, step == Step.CLOSE)
        self._changes = list(map(_Change, *(column[rows].tolist() for column in columns)))
        return numbers

    def settle(self, closings: list[tuple[int, int, int]]) -> list[tuple[int, int, int]]:
        """Take the turn, transport and side of each closing among the messages that were tracked last.

        Returns the turn, the connection number and the closing's direction for each session that one ends.
        """
        changes, self._changes, ended = [*self._changes, *(_Change(*each) for each in closings)], [], []
        for change in sorted(changes):
            transport = self._transports.get(change.transport)
            if change.key is not None:
                self._follow(transport or _Transport(), change.key, change)
            elif transport:
                direction = UPLINK if change.side == transport.handset_side else DOWNLINK
                direction = UNKNOWN_DIRECTION if transport.handset_side is None else direction
                ended += [(change.turn, number, direction) for number in transport.open.values()]
        return ended

    def _follow(self, transport: _Transport, key: int, change: _Change) -> None:
        self._transports.put(change.transport, transport)
        if change.direction != UNKNOWN_DIRECTION:
            transport.handset_side = change.side if change.direction == UPLINK else 1 - change.side
        # Both sides may send a SUPL END. The second is no session of its own.
        if not change.ends or key in transport.open or key != transport.last_ended:
            self._connections.all[change.number].is_flow = True
        if change.ends:
            transport.open.pop(key, None)
            transport.last_ended = key
        else:
            transport.open[key] = change.number
            if len(transport.open) > _MOST_OPEN_ON_A_TRANSPORT:
                del transport.open[next(iter(transport.open))]

    def _adopt(self, rows: Ints, transports: Ints, key: Ints) -> None:
        """Give these messages, which lack the handset's half of the ID, the key of their transport's last session.

        A server that cannot read a SUPL START has no such half to put into its SUPL END.
        """
        if not len(rows):
            return
        last, is_orphan = dict[int, int](), set(rows.tolist())
        for row, each in enumerate(transports.tolist()):
            if row in is_orphan and each in last:
                key[row] = last[each]
            elif row in is_orphan and (transport := self._transports.get(each)) and transport.open:
                key[row] = next(reversed(transport.open))
            last[each] = key.item(row)

    def _join_to_inits(self, ordinal: Ints, slp: Ints, is_init: Mask, key: Ints, partner: Ints, step: Ints) -> None:
        """A SUPL INIT has only the server's half of the ID. The first message that repeats it continues its session."""
        slp_key = key_of(KeySpace.SUPL, slp, -1)
        for row in np.flatnonzero(slp).tolist():
            sent = self._initiated.get(each := slp_key.item(row))
            if is_init[row]:
                key[row], partner[row], step[row] = each, each, Step.OPEN if sent is None else Step.USE
                self._initiated.put(each, ordinal.item(row) if sent is None else sent)
            elif sent is not None and sent <= ordinal[row]:
                del self._initiated[each]
                key[row] = each
                if step[row] == Step.CLOSE:
                    partner[row] = each
                else:
                    step[row] = Step.RENAME
