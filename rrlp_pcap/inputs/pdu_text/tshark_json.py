"""The frames in what `tshark -x` prints with `-T json`, `-T jsonraw` or `-T ek`.

The text is scanned for two fields, since parsing it would need it all in memory, at 500 times the size of the frames.
"""

import re
from collections.abc import Iterable, Iterator

from rrlp_pcap.inputs.pdu_text.entry import Entry, Line
from rrlp_pcap.inputs.pdu_text.times import Clock, time_in_cell
from rrlp_pcap.inputs.text import LONGEST_LINE

_FIELD = re.compile(r'"(frame_raw|frame\.time_epoch|frame_frame_time_epoch)":\s*\[?\s*"([^"]*)"')


def read_json(lines: Iterable[Line]) -> Iterator[Entry]:
    """A frame's time comes after its octets."""
    frame, before = None, ""
    for number, line in lines:
        for name, value in _FIELD.findall(before + line):
            if name == "frame_raw":
                yield from [frame] if frame else []
                frame = _frame(number, value)
            elif frame and (match := time_in_cell(value)):
                try:
                    frame = frame._replace(time_ns=Clock().read(match))
                except ValueError as error:
                    frame = Entry(frame.line, problem=str(error))
        if len(line) > LONGEST_LINE:
            yield from [frame] if frame else []
            frame = Entry(number, problem="the line is too long")
        before = '"frame_raw": [' if line.rstrip().endswith('"frame_raw": [') else ""
    yield from [frame] if frame else []


def _frame(number: int, digits: str) -> Entry:
    try:
        return Entry(number, bytes.fromhex(digits))
    except ValueError:
        return Entry(number, problem="frame_raw is not hex")
