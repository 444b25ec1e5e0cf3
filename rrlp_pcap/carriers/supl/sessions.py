"""Works out which SUPL session each message belongs to, and which sessions are open on each transport."""

from dataclasses import dataclass, field

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, latest_in_group
from rrlp_pcap.carriers.core.bounded import LruMap
from rrlp_pcap.carriers.core.connections import Connection, Connections, KeySpace, Step
from rrlp_pcap.carriers.core.grouping import KeyGroups
from rrlp_pcap.carriers.core.spans import DOWNLINK, UNKNOWN_DIRECTION, UPLINK, LinkOf, Spans, key_of, zipped
from rrlp_pcap.carriers.supl.ulp_fields import SessionIds

_MOST_TRANSPORTS = _MOST_INITIATED = 1 << 16
_MOST_OPEN_ON_A_TRANSPORT = 1024


@dataclass(slots=True)
class _Transport:
    """The sessions on a TCP connection, or on whatever else carries ULP."""

    open: dict[int, int] = field(default_factory=dict)  # the connection number of each session, by its key
    last_key: int = 0  # of the session that had the last message
    last_ended: int | None = None
    handset_side: int | None = None


class Sessions:
    """A session's key is its transport and the handset's half of the session ID, since the number alone repeats."""

    def __init__(self, connections: Connections) -> None:
        self._connections = connections
        self._transports: LruMap[_Transport] = LruMap(_MOST_TRANSPORTS)
        self._initiated: LruMap[int] = LruMap(_MOST_INITIATED)  # the ordinal of each SUPL INIT that awaits its answer
        self._changes: list[tuple[int, ...]] = []  # an index among the messages and closings, and `_follow`'s arguments

    def track(
        self,
        messages: Spans,
        ids: SessionIds,
        step: Ints,
        is_init: Mask,
        decodes: Mask,
        index: Ints,
        link_of: LinkOf,
    ) -> Ints:
        """Return the connection number of each message. Call `settle` next; it orders the messages by `index`."""
        key = key_of(KeySpace.SUPL, messages.connection, ids.set_key)
        self._inherit_keys(key, (ids.number < 0) & ~is_init & decodes, messages.connection)
        tracked_key, partner, tracked_step = key, None, step
        if is_init.any() or self._initiated:
            tracked_key, partner, tracked_step = self._join_to_inits(messages.ordinal, ids, is_init, key, step)

        def create(row: int) -> Connection:
            session = "SUPL INIT" if is_init.item(row) else f"session {ids.number.item(row)}"
            return Connection("supl", f"{session} on {link_of(row)}")

        numbers = self._connections.track(messages.ordinal, tracked_key, tracked_step, create, partner=partner)
        # A SUPL INIT comes on another transport than the rest, so no closing ends its session.
        for each in numbers[is_init & decodes].tolist():
            self._connections.all[each].is_flow = True
        in_session, ends = decodes & ~is_init, step == Step.CLOSE
        # Of a session's messages that are alike, only the first and the last can change its transport's state.
        alike = KeyGroups(key_of(numbers, key, in_session, messages.direction == UNKNOWN_DIRECTION))
        may_change = ends.copy()
        may_change[alike.first_rows()] = may_change[alike.last_rows()] = True
        columns = (index, messages.connection, messages.source, key, numbers, messages.direction, in_session, ends)
        self._changes = list(zipped(*columns, rows=may_change))
        return numbers

    def settle(self, closings: list[tuple[int, int, int]]) -> list[tuple[int, int, int]]:
        """Apply the messages that were tracked last, and the closings of transports among them.

        A closing is an index, a transport and a side. Return the closing's index, the connection number and the
        closing's direction for each session that one ends.
        """
        changes, self._changes, ended = [*self._changes, *closings], [], []
        for index, transport_key, side, *message in sorted(changes):
            transport = self._transports.get(transport_key)
            if message:
                self._transports.put(transport_key, transport := transport or _Transport())
                self._follow(transport, side, *message)
            elif transport and transport.open:
                direction = UPLINK if side == transport.handset_side else DOWNLINK
                direction = UNKNOWN_DIRECTION if transport.handset_side is None else direction
                ended += [(index, number, direction) for number in transport.open.values()]
        return ended

    def _follow(
        self, transport: _Transport, side: int, key: int, number: int, direction: int, in_session: int, ends: int
    ) -> None:
        """Apply one message. A SUPL INIT or a malformed message is not `in_session`, and opens or ends nothing."""
        transport.last_key = key
        if not in_session:
            return
        if direction != UNKNOWN_DIRECTION and transport.handset_side is None:
            transport.handset_side = side if direction == UPLINK else 1 - side
        # Both sides may send a SUPL END. The second is no session of its own.
        if not ends or key in transport.open or key != transport.last_ended:
            self._connections.all[number].is_flow = True
        if ends:
            transport.open.pop(key, None)
            transport.last_ended = key
        else:
            transport.open[key] = number
            if len(transport.open) > _MOST_OPEN_ON_A_TRANSPORT:
                del transport.open[next(iter(transport.open))]

    def _inherit_keys(self, key: Ints, lacks_id: Mask, transports: Ints) -> None:
        """Give each message that lacks the handset's half of the ID the key of its transport's last session.

        A server that cannot read a SUPL START has no such half to put into its SUPL END.
        """
        if not len(rows := np.flatnonzero(lacks_id)):
            return
        for row, previous in zipped(rows, latest_in_group(transports, ~lacks_id)[rows]):
            if previous >= 0:
                key[row] = key[previous]
            elif transport := self._transports.get(transports.item(row)):
                key[row] = transport.last_key

    def _join_to_inits(
        self, ordinal: Ints, ids: SessionIds, is_init: Mask, key: Ints, step: Ints
    ) -> tuple[Ints, Ints, Ints]:
        """Return the keys, partners and steps that join each SUPL INIT to its session.

        A SUPL INIT has only the server's half of the ID. The first message that repeats that half is its answer.
        """
        key, partner, step = key.copy(), key.copy(), step.copy()
        rows = np.flatnonzero(ids.slp_key)
        slp_keys = key_of(KeySpace.SUPL, ids.slp_key[rows], -1)
        for row, each, starts in zipped(rows, slp_keys, is_init[rows]):
            sent = self._initiated.get(each)
            if starts:
                key[row], partner[row], step[row] = each, each, Step.OPEN if sent is None else Step.USE
                self._initiated.put(each, ordinal.item(row) if sent is None else sent)
            elif sent is not None and sent <= ordinal[row]:
                del self._initiated[each]
                key[row] = each
                if step[row] == Step.CLOSE:
                    partner[row] = each
                else:
                    step[row] = Step.MOVE
        return key, partner, step
