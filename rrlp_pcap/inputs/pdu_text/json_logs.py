"""Puts each record of a JSON log on one line, so that it can be read like any other log."""

import re
from collections.abc import Iterable, Iterator, Sequence

from rrlp_pcap.inputs.pdu_text.entry import Line
from rrlp_pcap.inputs.text import LONGEST_LINE

_START = re.compile(r'[\s\[]*+\{\s*+"[^"]*+"\s*+:')
_RECORD_START = re.compile(r'(?<!:)(?<!: )(?=\{\s*+(?:"|$))')  # an object that is not the value of a member


def is_json_log(sample: Sequence[Line]) -> bool:
    text = "\n".join(line for _, line in sample)
    return bool(_START.match(text)) and '"frame_raw"' not in text and '"frame.encap_type"' not in text


def records(lines: Iterable[Line]) -> Iterator[Line]:
    """A record's time may come after its PDU, and one line may have many records."""
    first, record = 1, ""
    for number, line in lines:
        rest, *starts = _RECORD_START.split(line) if len(line) <= LONGEST_LINE else ("", line)
        record += f" {rest.strip()}" if len(record) <= LONGEST_LINE else ""
        for start in starts:
            yield first, record
            first, record = number, start
    yield first, record
