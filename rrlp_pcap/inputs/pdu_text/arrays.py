"""Reads octets as source code has them or as programs print them: arrays of numbers, and Python's bytes."""

import re
from collections.abc import Iterable, Iterator

from rrlp_pcap.inputs.pdu_text.context import Context
from rrlp_pcap.inputs.pdu_text.entry import LONGEST_MESSAGE, Entry, Line, quoted
from rrlp_pcap.inputs.pdu_text.names import label_of, may_be_message_label
from rrlp_pcap.inputs.pdu_text.spellings import BYTES_LITERAL, from_bytes_literal
from rrlp_pcap.inputs.pdu_text.times import TimeReader
from rrlp_pcap.inputs.pdu_text.wrapping import join_wrapped

# Wireshark's comments show the octets as characters, which may include */.
_COMMENT = re.compile(r"/\*.*?(?:\*/(?=\s*+(?:$|-?\d|[,}]))|$)|//.*|#.*")
_CAST = re.compile(r"\((?:byte|u?int8_t|unsigned char|char)\) ?")
_NUMBER = r"(?:0[xX][0-9a-fA-F]+|-?\d+)(?:[uU]8?)?"
# A bracket right behind a name is an index or a size.
_OPENING = re.compile(rf"(?:\{{|(?<![\w\]])\[|(?<=vec!)\[)(?=\s*(?:$|{_NUMBER}\s*(?:[,}}\]]|$|\s{_NUMBER})))")
_CLOSING = re.compile(r"[}\]]")
_ELEMENT = re.compile(r"0[xX]([0-9a-fA-F]{1,2})(?:[uU]8?)?|(-?[1-9]\d{0,2}|0)(?:[uU]8?)?")
_COPY = re.compile(r"\bpkt\d+_\d+\[")  # Wireshark's name for data reassembled from frames that it also prints


def read_arrays(times: TimeReader, lines: Iterable[Line]) -> Iterator[Entry]:
    return join_wrapped(_entries(Context(times), lines))


def _entries(context: Context, lines: Iterable[Line]) -> Iterator[Entry]:
    array: Entry | None = None
    elements: list[str] = []
    is_copy = False
    for number, line in lines:
        try:
            if array is None and (literals := list(BYTES_LITERAL.finditer(line))):
                before = line[: literals[0].start()]
                context.take(f"{before} b")
                first = context.entry(number, may_continue=not before.strip())
                yield from (first._replace(octets=from_bytes_literal(each[0])) for each in literals)
                continue
            text, at = _CAST.sub("", _COMMENT.sub(" ", line)).rstrip(), 0
            if array is None or not elements:
                text = context.take(text)
        except ValueError as error:
            yield Entry(number, problem=str(error))
            continue
        # A bracket that no number follows opened a block, or an array of arrays.
        array = array if elements or re.match(rf"\s*(?:{_NUMBER}|$)", text) else None
        while array or (opening := _OPENING.search(text, at)):
            if array is None and opening:
                array, elements, at = Entry(number), [], opening.end()
                is_copy = bool(_COPY.search(text, max(at - 40, 0), at))
            closing = _CLOSING.search(text, at)
            elements += text[at : closing.start() if closing else None].replace(",", " ").split()
            if not closing and len(elements) <= LONGEST_MESSAGE:
                break
            if array and elements and not is_copy and not _is_thread_number(elements, text, closing):
                yield _with_octets(context.entry(array.line), elements)
            array, at = None, closing.end() if closing else len(text)
    if array and elements:
        yield array._replace(problem="the array has no closing bracket")


def _is_thread_number(elements: list[str], line: str, closing: re.Match[str] | None) -> bool:
    """Whether this is a log's thread or process number: one decimal in square brackets that is not the line's value."""
    is_one_number = len(elements) == 1 and elements[0].isdecimal() and closing is not None and closing[0] == "]"
    if not is_one_number or not (last := re.search(r"\[\d+\]\W*$", line := line[-80:])):
        return is_one_number
    before = line[: last.start()].strip()
    return bool(before) and not before.endswith(("=", ":")) and not may_be_message_label(label_of(before))


def _with_octets(entry: Entry, elements: list[str]) -> Entry:
    """Give the entry the array's octets, or the problem with them. Java's bytes are signed."""
    octets = bytearray()
    for element in elements:
        match = _ELEMENT.fullmatch(element)
        if not match or not -128 <= (value := int(match[1], 16) if match[1] else int(match[2])) < 256:
            return entry._replace(problem=f"{quoted(element)} in the array is not an octet")
        octets.append(value & 0xFF)
    return entry._replace(octets=bytes(octets))
