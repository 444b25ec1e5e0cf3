"""What the words of a log say of the next message: its time, its direction and its subscriber."""

import re

from rrlp_pcap.inputs.pdu_text.entry import Entry, Subscriber
from rrlp_pcap.inputs.pdu_text.names import is_uplink_line
from rrlp_pcap.inputs.pdu_text.times import Clock

_IMSI = re.compile(r"""(?i)\bimsi["']?[-=: ]{1,3}["']?(\d{6,15})\b""")
_SESSION = re.compile(r"""(?i)\b(?:session|call)[-_ ]?(?:id)?["']?[=:] ?["']?([\w.-]{1,64})""")


class Context:
    """A time or a direction holds for the message on its line, or else for one below that has none of its own.

    So does an IMSI or a session. A message for which none is named is of the same subscriber as the one before it.
    """

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._time_ns: int | None = None
        self._is_uplink: bool | None = None
        self._named: Subscriber | None = None
        self._subscriber = Subscriber()

    def take(self, line: str) -> str:
        """Note what a line says, and return it without its time. Raises ValueError for a time that cannot be."""
        time_ns, rest = self._clock.in_line(line)
        is_uplink = is_uplink_line(rest)
        if time_ns is not None:
            self._time_ns, self._is_uplink, self._named = time_ns, is_uplink, None
        elif is_uplink is not None:
            self._is_uplink = is_uplink
        imsi, session = ("".join(pattern.findall(rest)[:1]) for pattern in (_IMSI, _SESSION))
        if imsi or session:
            self._named = Subscriber(session or imsi, imsi)
        return rest

    def entry(self, line: int, octets: bytes = b"", may_continue: bool = False) -> Entry:
        self._subscriber = self._named or self._subscriber
        entry = Entry(line, octets, self._time_ns, self._is_uplink, self._subscriber, may_continue=may_continue)
        self._time_ns = self._is_uplink = self._named = None
        return entry
