"""Reads JSON: the frames that `tshark -x` prints with `-T json`, `-T jsonraw` or `-T ek`, and any other as a log.

The text is scanned and not parsed. Parsing would need it all in memory, at 500 times the size of tshark's frames.
"""

import re
from collections.abc import Iterable, Iterator, Sequence

from rrlp_pcap.inputs.pdu_text.entry import Entry, Line
from rrlp_pcap.inputs.pdu_text.times import TimeReader, time_in_cell
from rrlp_pcap.inputs.text import LONGEST_LINE

_START = re.compile(r'[\s\[]*+\{\s*+"[^"]*+"\s*+:')
_RECORD_START = re.compile(r'(?<!:)(?<!: )(?=\{\s*+(?:"|$))')  # an object that is not the value of a member
_TSHARK_FIELD = re.compile(r'"(frame_raw|frame\.time_epoch|frame_frame_time_epoch)":\s*\[?\s*"([^"]*)"')


def is_json_log(sample: Sequence[Line]) -> bool:
    """Whether the text is JSON that tshark did not write."""
    text = "\n".join(line for _, line in sample)
    return bool(_START.match(text)) and '"frame_raw"' not in text and '"frame.encap_type"' not in text


def record_per_line(lines: Iterable[Line]) -> Iterator[Line]:
    """Put each record of a JSON log on a line of its own, so that its time is on the line of its PDU."""
    first, record = 1, ""
    for number, line in lines:
        rest, *starts = _RECORD_START.split(line) if len(line) <= LONGEST_LINE else ("", line)
        record += f" {rest.strip()}" if len(record) <= LONGEST_LINE else ""
        for start in starts:
            yield first, record
            first, record = number, start
    yield first, record


def read_tshark_json(lines: Iterable[Line]) -> Iterator[Entry]:
    """Yield an entry for each frame. It is held back until the next frame, as tshark prints the time last."""
    frame, before = None, ""
    for number, line in lines:
        for name, value in _TSHARK_FIELD.findall(before + line):
            if name == "frame_raw":
                yield from [frame] if frame else []
                frame = _frame(number, value)
            elif frame and (match := time_in_cell(value)):
                try:
                    frame = frame._replace(time_ns=TimeReader().read(match))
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
