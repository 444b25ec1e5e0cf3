"""Takes the time, the direction and the subscriber of the next message from the words of a log."""

import re

from rrlp_pcap.inputs.pdu_text.entry import Entry, Subscriber
from rrlp_pcap.inputs.pdu_text.names import is_uplink_line
from rrlp_pcap.inputs.pdu_text.times import TimeReader, split_off_time

_IMSI = re.compile(r"""(?i)\bimsi["']?[-=: ]{1,3}["']?(\d{6,15})\b""")
_SESSION = re.compile(r"""(?i)\b(?:session|call)[-_ ]?(?:id)?["']?[=:] ?["']?([\w.-]{1,64})""")


class Context:
    """A time, direction, IMSI or session holds for the message on its line, or else for the next that has none.

    A message for which no subscriber is named belongs to the same one as the message before it.
    """

    def __init__(self, times: TimeReader) -> None:
        self._times = times.restarted()
        self._time_ns: int | None = None
        self._is_uplink: bool | None = None
        self._named: Subscriber | None = None
        self._subscriber = Subscriber()

    def take(self, line: str) -> str:
        """Note what a line says, and return it without its time. Raises ValueError for an impossible time."""
        time, rest = split_off_time(line)
        is_uplink = is_uplink_line(rest)
        if time:
            self._time_ns, self._is_uplink, self._named = self._times.read(time), is_uplink, None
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
