"""Reads hex dumps: lines of an offset, octets and perhaps their characters, as from Wireshark, od, xxd and hexdump."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from rrlp_pcap.inputs.pdu_text.context import Context
from rrlp_pcap.inputs.pdu_text.entry import LONGEST_MESSAGE, Entry, Line, quoted
from rrlp_pcap.inputs.pdu_text.layers import is_convincing, is_whole
from rrlp_pcap.inputs.pdu_text.spellings import hex_or_nothing
from rrlp_pcap.inputs.pdu_text.times import TimeReader

_OFFSET = re.compile(
    r"(?<![^\s\[|>])(?:0x)?([0-9a-fA-F]{3,16}|[0-9a-fA-F]{2}(?=:\s))[hH]?(?:[:\]]\s*|\s+[-|]\s+|\s+|$)"
)
_GROUP = re.compile(r"(?:0x)?([0-9a-fA-F]{2,32})(?:[ \t-]+|$)")
_SOURCE_TITLE = re.compile(r"(\S.*) \(\d+ (?:bytes?|bits?)\):\s*$")  # tshark prints it if a frame has several dumps
_FIRST_LINE = re.compile(r"(?<![^\s\[|>])(?:0x)?(?:0{3,16}[hH]?[:\]\s]|00:\s)[-|\s]*(?:0x)?[0-9a-fA-F]{2}")
_BIT_FIELD = re.compile(r"\s*(?:[01.]{4} )+= ")  # of the packet details, which tshark -V prints before a dump
_OCTETS_THEN_GAP = re.compile(r"\s*+((?:[0-9a-fA-F]{2} {1,2}){1,32}+)\s*+")
_NEXT_LINE = re.compile(r"00[0-9a-fA-F]{2,6}:?(?: +[0-9a-fA-F]{2}){2}")  # of a dump that has lost its line ends
_RADIXES = (16, 8, 10)


class WordFormat(NamedTuple):
    """The meaning of a group of digits. od and hexdump print the little-endian words of the machine."""

    radix: int = 16
    is_little_endian: bool = False

    def octets(self, digits: str) -> bytes:
        size, spare = divmod(len(digits), {16: 2, 8: 3, 2: 8}[self.radix])
        if spare or int(digits, self.radix) >> 8 * size:
            raise ValueError(digits)
        return int(digits, self.radix).to_bytes(size, "little" if self.is_little_endian else "big")


def word_formats(sample: Iterable[Line]) -> list[WordFormat]:
    """Return the formats in which these lines could be a dump, the likeliest first."""
    texts = (line for _, line in sample if not _BIT_FIELD.match(line))
    if not (starts := list(islice(filter(None, map(_first_offset, texts)), 20))):
        return []
    widths = {len(group[1]) for start in starts if (group := _GROUP.match(start.string, start.end()))}
    if widths == {2}:
        return [WordFormat()]
    is_od = bool(re.fullmatch(r"0{6,7} .*", starts[0][0], re.DOTALL))
    others = [WordFormat(8, True)] if widths <= {3, 6} else [WordFormat(2)] if widths == {8} else []
    return [WordFormat(16, is_od), WordFormat(16, not is_od), *others]


def _first_offset(line: str) -> re.Match[str] | None:
    """Find the offset of zero with which a dump starts."""
    offsets = (_OFFSET.match(line, match.start()) for match in _FIRST_LINE.finditer(line[:300]))
    return next((each for each in offsets if each and not _is_one_of_groups(each)), None)


@dataclass
class _Dump:
    """A message that is being read. `last` has the octets of its last line, which a `*` repeats."""

    entry: Entry
    octets: bytearray = field(default_factory=bytearray)
    last: bytes = b""
    repeats: bool = False
    radixes: tuple[int, ...] = _RADIXES
    is_copy: bool = False

    def continues_at(self, offset: str) -> bool:
        return len(self.octets) in (_offset_value(offset, radix) for radix in self.radixes)

    def add(self, number: int, offset: str, octets: bytes) -> None:
        """Add a line's octets at its offset. An offset alone is the length, which od and hexdump print last."""
        if self.entry.problem:
            return
        size, values = len(self.octets), {radix: _offset_value(offset, radix) for radix in self.radixes}
        if self.repeats:
            fitting = {radix: at for radix, at in values.items() if at > size and (at - size) % len(self.last) == 0}
        else:
            spare = 0 if octets else min(3, len(self.last) - 1)  # zeros that filled up the last word
            fitting = {radix: at for radix, at in values.items() if size - spare <= at <= size}
            fitting = {radix: at for radix, at in fitting.items() if not any(self.octets[at:])}
            if len(set(fitting.values())) > 1:  # after 12 octets, 0000012 may be decimal, or octal for 10
                whole = {radix: at for radix, at in fitting.items() if is_whole(bytes(self.octets[:at]))}
                fitting = whole or {radix: at for radix, at in fitting.items() if at == size} or fitting
        if not fitting or (self.repeats and len(fitting) > 1):
            problem = f"the offset {offset} on line {number} does not follow from the {size} octets before it"
            self.entry = self.entry._replace(problem=problem)
        elif (at := next(iter(fitting.values()))) + len(octets) > LONGEST_MESSAGE:
            self.entry = self.entry._replace(problem="the dump is too long for one message")
        else:
            self.octets += self.last * ((at - size) // len(self.last)) if self.repeats else b""
            self.octets[at:] = octets
            self.last, self.repeats, self.radixes = octets or self.last, False, tuple(fitting)

    def finished(self) -> Iterator[Entry]:
        if self.repeats:
            yield self.entry._replace(problem="the dump ends with *, which leaves its length open")
        elif not self.is_copy:
            yield self.entry._replace(octets=b"" if self.entry.problem else bytes(self.octets))


@dataclass
class _SourceTitles:
    """Tells a frame's dump from that of the data that tshark reassembled from it, which would be read twice."""

    has_frames: bool = False
    is_copy: bool = False

    def take(self, line: str) -> None:
        if title := _SOURCE_TITLE.match(line[:200]):
            is_frame = title[1] in ("Frame", "Packet")
            self.has_frames |= is_frame
            self.is_copy = self.has_frames and not is_frame


def read_dumps(words: WordFormat, times: TimeReader, lines: Iterable[Line]) -> Iterator[Entry]:
    """Read a message from each offset of zero. Other lines may stand between dumps, and words before an offset."""
    context, titles, dump = Context(times), _SourceTitles(), None
    for number, line in lines:
        if line.strip() == "*" and dump and dump.last:
            dump.repeats = True
            continue
        start, offset, octets = _parse_line(line, words, dump) or (len(line), "", b"")
        is_first = bool(offset) and not int(offset, 16)
        if dump and offset and not is_first:
            dump.add(number, offset, octets)
            continue
        titles.take(line)
        alone = b"" if offset else _message_alone(line)
        if dump and (offset or alone):
            yield from dump.finished()
            dump = None
        try:
            context.take(line[:start][:400])
        except ValueError as error:
            dump = _Dump(Entry(number, problem=str(error))) if offset else dump
            continue
        if alone:
            yield context.entry(number, alone)
        elif offset:
            dump, titles.is_copy = _Dump(context.entry(number), is_copy=titles.is_copy), False
            dump.add(number, offset, octets)
        elif dump and not _BIT_FIELD.match(line) and (at := _OFFSET.match(line)) and dump.continues_at(at[1]):
            dump.entry = dump.entry._replace(problem=f"line {number} of the dump is not hex: {quoted(line)}")
    if dump:
        yield from dump.finished()


def _message_alone(line: str) -> bytes:
    """Return the message on a line of plain hex between dumps, or no octets."""
    return octets if is_convincing(octets := hex_or_nothing(line)) else b""


def _parse_line(line: str, words: WordFormat, dump: _Dump | None) -> tuple[int, str, bytes] | None:
    """Return where a line's offset starts, the offset and the octets. After words, only the expected offset counts."""
    if _BIT_FIELD.match(line):
        return None
    unexpected = None
    for match in islice(_OFFSET.finditer(line), 16):
        offset, is_leftmost = match[1], not line[: match.start()].strip(" \t[|>")
        if _is_one_of_groups(match):
            continue
        if match.end() == len(line):
            is_length = dump and is_leftmost and len(offset) > 5 and offset.startswith("00") and int(offset, 16)
            return (match.start(), offset, b"") if is_length else unexpected
        is_expected = not int(offset, 16) or (dump is not None and dump.continues_at(offset))
        if (is_expected or (is_leftmost and offset[0] == "0")) and (
            octets := _octets(line[match.end() :].rstrip(), words)
        ):
            if is_expected and not unexpected:
                return match.start(), offset, octets
            unexpected = unexpected or (match.start(), offset, octets)
        elif is_expected and _GROUP.match(line, match.end()):
            break
    return unexpected


def _is_one_of_groups(offset: re.Match[str]) -> bool:
    """Whether the digits stand between two groups of their own size, as in `2208 0000 0020`."""
    size = len(offset[1])
    three = re.compile(r"(?<![^\s=])" + " ".join([f"[0-9a-fA-F]{{{size}}}"] * 3))
    return offset.start() > size and three.match(offset.string, offset.start() - size - 1) is not None


def _octets(text: str, words: WordFormat) -> bytes:
    """Return the octets that the text starts with. The column of characters after them may itself look like hex."""
    octets, at, width, before_gap = b"", 0, 0, None
    while len(octets) < 256 and (group := _GROUP.match(text, at)) and len(group[1]) <= (width or 32):
        try:
            octets += words.octets(group[1])
        except ValueError:
            break
        at, width = group.end(), width or len(group[1])
        if len(text) - at <= len(octets) + 4 and _is_character_column(text[at:], octets):
            return octets
        spaces = group.end() - group.end(1)
        is_gap = spaces > 2 and not spaces == width == 4  # hexdump -x puts four spaces between its words
        if before_gap is None and (is_gap or len(group[1]) < width) and len(octets) % 8:
            before_gap = octets
    return b"" if _NEXT_LINE.match(text, at) else before_gap or octets


def without_characters(line: str) -> str:
    """Remove the column of characters from a line of a dump without offsets. Any other line is returned as it is."""
    match = _OCTETS_THEN_GAP.match(line)
    return match[1] if match and _is_character_column(line[match.end() :].rstrip(), bytes.fromhex(match[1])) else line


def _is_character_column(characters: str, octets: bytes) -> bool:
    """Whether the characters are those of the octets. Programs differ in how they show a space."""
    shown = "".join(chr(each) if 32 < each < 127 else "" if each == 32 else "." for each in octets)
    return bool(characters) and characters.replace(" ", "") in (shown, f"|{shown}|", f">{shown}<")


def _offset_value(offset: str, radix: int) -> int:
    if radix == 8 and len(offset) != 7:  # only od counts in octal; elsewhere 0020 after one line means a lost line
        return -1
    try:
        return int(offset, radix)
    except ValueError:
        return -1
