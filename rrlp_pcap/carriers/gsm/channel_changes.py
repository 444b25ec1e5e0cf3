"""Follows a handset to another channel, by assignment or handover (TS 44.018, 3.4.3 and 3.4.4)."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.carriers.core.spans import Spans, among, zipped

ASSIGNMENT_COMMAND, ASSIGNMENT_COMPLETE, ASSIGNMENT_FAILURE = 0x062E, 0x0629, 0x062F
HANDOVER_COMMAND, HANDOVER_COMPLETE, HANDOVER_FAILURE = 0x062B, 0x062C, 0x0628
# Command: the offset of its Channel Description, and the message that completes it.
_COMMANDS = {ASSIGNMENT_COMMAND: (2, ASSIGNMENT_COMPLETE), HANDOVER_COMMAND: (4, HANDOVER_COMPLETE)}
_ANSWERS = (ASSIGNMENT_COMPLETE, ASSIGNMENT_FAILURE, HANDOVER_COMPLETE, HANDOVER_FAILURE)
_SUPERVISION_NS = 15 * 10**9  # longer than networks set T3103 and T3107
_MOST_PENDING = 1024
_HOPPING = 0x10


class ChannelDescription(NamedTuple):
    """A Channel Description (10.5.2.5). `number` is coded as on Abis; `arfcn` is None for a hopping channel."""

    number: int
    arfcn: int | None

    @property
    def slot(self) -> int:
        """The timeslot and subchannel, as GSMTAP has them. The latter is in the type's bits below its highest 1."""
        kind = self.number >> 3
        subchannel = kind & ~(1 << kind.bit_length() >> 1) if kind < 0x10 else 0
        return (self.number & 0x07) << 8 | subchannel


class _Command(NamedTuple):
    key: int
    source: int
    time_ns: int
    completed_by: int
    channel: ChannelDescription


# Tells whether the channel that a message's `target` names is the one described.
Matches = Callable[[int, ChannelDescription], bool]


class ChannelChanges:
    """Holds the commands that wait for the handset's answer."""

    def __init__(self, matches: Matches) -> None:
        self._matches = matches
        self._pending: deque[_Command] = deque(maxlen=_MOST_PENDING)

    def follow(self, messages: Spans, code: Ints, key: Ints, reopens: Mask) -> tuple[Ints, Mask]:
        """Return for each message the key of the channel that the handset has just left, or else its own key.

        The second result tells which of the set-ups that `reopens` marks are by a handset that returns to its channel
        after a failed change.
        """
        left, returns = key.copy(), np.zeros(len(key), bool)
        rows = np.flatnonzero(among(code, (*_COMMANDS, *_ANSWERS)) | reopens)
        chosen = messages.where(rows)
        columns = (rows, code[rows], key[rows], chosen.source, chosen.target, chosen.time_ns, chosen.octets())
        for row, kind, own, source, target, time_ns, octets in zipped(*columns):
            while self._pending and abs(time_ns - self._pending[0].time_ns) > _SUPERVISION_NS:
                self._pending.popleft()
            if reopens[row]:
                returns[row] = any(each.key == own for each in self._pending)
                continue
            self._forget(own)
            if kind in _COMMANDS:
                offset, completed_by = _COMMANDS[kind]
                if len(description := octets[offset : offset + 3]) == 3:
                    self._pending.append(_Command(own, source, time_ns, completed_by, _decoded(description)))
            elif command := self._command_for(kind, source, target):
                self._forget(command.key)
                left[row] = command.key
        return left, returns

    def _command_for(self, kind: int, source: int, target: int) -> _Command | None:
        """Return the one command that fits an answer. If several do, the capture cannot tell whose it is."""
        fitting = [each for each in self._pending if each.completed_by == kind and self._matches(target, each.channel)]
        if len(fitting) > 1 and kind == ASSIGNMENT_COMPLETE:
            fitting = [each for each in fitting if each.source == source]
        return fitting[0] if len(fitting) == 1 else None

    def _forget(self, key: int) -> None:
        for command in [each for each in self._pending if each.key == key]:
            self._pending.remove(command)


def _decoded(octets: bytes) -> ChannelDescription:
    return ChannelDescription(octets[0], None if octets[1] & _HOPPING else int.from_bytes(octets[1:]) & 0x3FF)
