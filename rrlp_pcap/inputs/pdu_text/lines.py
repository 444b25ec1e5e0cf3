"""Reads lists and logs, which have a message on a line, either alone or among words."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from rrlp_pcap.inputs.pdu_text import names
from rrlp_pcap.inputs.pdu_text.context import Context
from rrlp_pcap.inputs.pdu_text.dumps import without_characters
from rrlp_pcap.inputs.pdu_text.entry import Entry, Line, quoted
from rrlp_pcap.inputs.pdu_text.layers import decode_score, is_convincing, is_whole
from rrlp_pcap.inputs.pdu_text.signatures import carrier_of
from rrlp_pcap.inputs.pdu_text.spellings import from_base64, from_bits, from_hex, hex_groups
from rrlp_pcap.inputs.pdu_text.times import TimeReader, split_off_time
from rrlp_pcap.inputs.pdu_text.wrapping import join_split_lines, join_wrapped
from rrlp_pcap.inputs.text import LONGEST_LINE
from rrlp_pcap.inputs.text_choices import Form

_COMMENT = re.compile(r"/\*.*?(?:\*/|$)|(?:^\s*+(?:#|//|[;%]|--(?!>))).*")
_LAST_COMMENT = re.compile(r"(?:#|//|\s--(?!>)|\s;\s).*")
_DIRECTION = re.compile(r"^[\s\[\]():,;|\"']*(?:\d+[.)] +)?(?:(UL|DL|TX|RX|<-*|-*>)[.:\s,;\]]\s*)?", re.IGNORECASE)
_PAIR = "[0-9a-fA-F]{2}"
_RUNS = {
    Form.HEX: re.compile(
        rf"(?<![^\s\"'=:])(?:\\x{_PAIR})++(?![^\s\"',;])"
        rf"|(?<![\w.])(?:0[xX][0-9a-fA-F]{{1,2}}\b(?:,? ?0[xX][0-9a-fA-F]{{1,2}}\b)++"
        rf"|{_PAIR}(?P<mark>[-:,\t]|, ){_PAIR}\b(?:(?P=mark){_PAIR}\b)*+"
        rf"|(?:0[xX])?(?:{_PAIR})++\b(?: {{1,2}}(?:{_PAIR})++\b)*+)"
        r"(?!\.\d)"
    ),
    Form.BASE64: re.compile(r"(?<![\w+/-])[\w+/-]{2,}+={0,2}(?![\w=])"),
    Form.BITS: re.compile(r"(?<![\w.])(?:0b)?[01]{8}[01]*+(?: [01]++\b)*+\b"),
}
_SPELLINGS = {Form.HEX: from_hex, Form.BASE64: from_base64, Form.BITS: from_bits}
_LINE_START = "^"  # the label of octets with nothing before them
_DAMAGED_HEX = re.compile(r"[\s=:\"'\[]*((?=\S{0,40}\d)[0-9A-Za-z]{2,}(?: \w\w?\b)*)")
_DAMAGED_OCTET = re.compile(r"[ :,-](?:(?=\w?\d)\w\w?|[a-fA-F] [0-9a-fA-F]{1,2})\b")
_LONE_DIGIT = re.compile(r" [0-9a-fA-F]\b")
_SHORT_GROUPS = re.compile(r"(?<![\w.])[0-9a-fA-F]{2}(?: [0-9a-fA-F]{1,2}\b){2,}+")
_UNIT = re.compile(r"(?i) (?:bytes?|octets?)\b")
_ADDRESS = re.compile(r"(?:0x)?[0-9a-fA-F]{6,16}:\s")
_DOTTED = re.compile(rf"\b{_PAIR}(?:\.{_PAIR}){{5,}}\b")
_MOST_RUNS = 64
_LONGEST_NUMBER = 20  # octets, as in a SHA-1 hash


class _Run(NamedTuple):
    """A run of digits among the words of a line. `label` is the word before it, and `after` the rest of the line."""

    label: str
    text: str
    octets: bytes
    after: str

    @property
    def is_number(self) -> bool:
        """Whether its label or unit marks it as a number. A whole message that is long or spaced is not one."""
        if self.text.isdecimal() and len(self.text) < 5 and _UNIT.match(self.after):
            return True
        could_be = self.text.isdecimal() or (len(self.octets) <= 4 and " " not in self.text)
        return names.is_number_label(self.label) and (could_be or not is_convincing(self.octets))

    @property
    def is_carrier(self) -> bool:
        """Whether it has the header and the lengths of a carrier's message, which few other values do."""
        return len(self.octets) > 4 and carrier_of(self.octets) is not None

    @property
    def ends_line(self) -> bool:
        return not self.after.partition("</")[0].strip(" \t\"'`])}>,;.|H")

    @property
    def neighbours(self) -> tuple[str, str]:
        """The word before it and the word after it."""
        return self.label, "".join(self.after.split()[:1])

    @property
    def is_before_noun(self) -> bool:
        """Whether a word follows that it may be the number of, as in `RRLP: 26 satellites`."""
        return bool(re.match(r" ?(?!(?:from|to|on|for|ack|UL|DL)\b)[A-Za-z]\w*+(?![=:])", self.after))


class LineReader:
    """Reads a list or log in one spelling. It learns from a sample which labels the messages have."""

    def __init__(self, form: Form, sample: Iterable[Line], times: TimeReader) -> None:
        self._form, self._spelling, self._times = form, _SPELLINGS[form], times
        values: dict[str, list[bytes]] = defaultdict(list)
        self._neighbours: set[tuple[str, str]] = set()  # of the messages that are too long to be numbers
        for _, line in sample:
            _, rest = split_off_time(_COMMENT.sub(" ", line[:LONGEST_LINE]))
            for run in self._runs(rest):
                if len(values[run.label]) < 50:
                    values[run.label].append(run.octets)
                    if len(run.octets) > 4 and is_whole(run.octets):
                        self._neighbours.add(run.neighbours)
        self._labels = {label for label, octets in values.items() if _are_messages(label, octets)}
        self._other_labels = {label for label, octets in values.items() if _are_other_values(label, octets)}

    def __call__(self, lines: Iterable[Line]) -> Iterator[Entry]:
        return join_wrapped(self._entries(lines if self._form is Form.BASE64 else join_split_lines(lines, self._form)))

    def _entries(self, lines: Iterable[Line]) -> Iterator[Entry]:
        context = Context(self._times)
        is_list = False  # whether the line before had only a message
        for number, text in lines:
            line = without_characters(text)
            content = line if self._form is Form.BASE64 and " " not in line else _COMMENT.sub(" ", line)
            if not content.strip(" \t,;\"'{}[]()|"):
                continue
            try:
                if len(line) > LONGEST_LINE:
                    raise ValueError("the line is too long")
                rest = context.take(content := content.strip())
                has_time, rest = rest != content, _with_leading_zeros(rest) if self._form is Form.HEX else rest
                bare = _DIRECTION.sub("", rest if self._form is Form.BASE64 else _LAST_COMMENT.sub("", rest))
                messages = self._messages_alone(bare)
                is_bare = bool(messages) and not has_time and not _DIRECTION.findall(rest)[0]
                is_list = bool(messages) if messages or has_time or " " in bare.strip() else is_list
                messages = messages or self._messages_among_words(rest, bare)
                if is_list and not messages and not bare.rstrip().endswith(":"):
                    self._spelling(bare)  # a lone word in a list is more likely a damaged PDU than a remark
            except ValueError as error:
                yield Entry(number, problem=str(error))
                continue
            first = context.entry(number, may_continue=is_bare) if messages else Entry(number)
            yield from (first._replace(octets=octets) for octets in messages or [b""])

    def _messages_alone(self, text: str) -> list[bytes]:
        """Return the messages of a line that has nothing else. Any other line gives none."""
        try:
            if self._form is not Form.HEX:
                octets = self._spelling(text)
                is_word = self._form is Form.BASE64 and text.isalpha() and (text.islower() or text.istitle())
                return [] if is_word and not is_whole(octets) else [octets]
            groups = hex_groups(text)
        except ValueError:
            return []
        octets = b"".join(groups)
        if all(len(each) == 1 for each in groups) or len(groups) == 1 or is_whole(octets):
            return [octets]
        if all(map(is_whole, groups)) and is_convincing(groups[0]):
            return groups
        if _ADDRESS.match(text) and all(len(each) == 1 for each in groups[1:]):
            raise ValueError(f"{quoted(text)} starts with an address; the offsets of a dump must count from zero")
        # Groups of one size are one message. Otherwise some are other columns, such as a frame number.
        is_even = len({len(each) for each in groups[:-1]}) == 1 and len(groups[-1]) <= len(groups[0])
        return [octets] if is_even or not any(map(is_convincing, groups)) else []

    def _messages_among_words(self, line: str, bare: str) -> list[bytes]:
        """Return the messages of a log's line. Raises ValueError if it seems to have one that cannot be read."""
        runs = [run for run in self._runs(line) if not run.is_number]
        if not names.hints_at_message(line):
            runs = [run for run in runs if run.label not in self._other_labels or run.is_carrier]
        labelled = [run for run in runs if run.label in self._labels or names.is_message_label(run.label)]
        chosen = (
            [run for run in labelled if is_whole(run.octets) and not self._is_count(run)]
            or [run for run in runs if is_convincing(run.octets) and self._is_unlabelled_message(run, line)]
            or [run for run in labelled if len(run.octets) > 2 or (run.ends_line and run.label in self._labels)]
            or [run for run in runs if run.text.startswith("\\x") and run.ends_line]
            or [run for run in runs if run.ends_line and names.may_be_message_label(run.label) and is_whole(run.octets)]
        )
        for run in chosen:
            if run.after.lstrip().startswith(("...", "…")):
                raise ValueError(f"the log has cut {quoted(run.text)} short")
            if _DAMAGED_OCTET.match(run.after) and not is_whole(run.octets):
                raise ValueError(f"{quoted(run.text[-20:] + run.after[:3])} is not hex")
        if not chosen:
            self._refuse_damaged(line, bare, runs)
        return [run.octets for run in chosen]

    def _is_count(self, run: _Run) -> bool:
        """Whether a short value counts the word after it. It does not if long messages stand between the same words."""
        return len(run.octets) <= 2 and run.is_before_noun and run.neighbours not in self._neighbours

    def _is_unlabelled_message(self, run: _Run, line: str) -> bool:
        """Whether a whole message under an unknown label is more than a number or a word that happens to decode."""
        # In a log with many numbers some will decode, so there the line itself must point to a message.
        is_named = names.may_be_message_label(run.label) or names.hints_at_message(line)
        if self._other_labels and not (is_named or run.is_carrier) and len(run.octets) <= _LONGEST_NUMBER:
            return False
        if self._form is Form.BASE64:
            return run.text.endswith("=") or len(run.text) >= 16
        return not run.text.isdecimal() or run.ends_line or names.may_be_message_label(run.label)

    def _refuse_damaged(self, line: str, bare: str, runs: list[_Run]) -> None:
        """Raise ValueError if a line that gave no message has something that may be one."""
        characters = "".join(bare.split())
        digits = sum(map("0123456789abcdefABCDEFx:,.+".__contains__, characters))
        is_nearly_hex = 5 * digits >= 4 * len(characters) and re.search(r"\d", characters)
        has_word = re.search(r"\b(?:[A-Za-z]{3,}+\b|[G-Zg-z]\w*+[:=])", bare)
        if (is_nearly_hex and not has_word) if self._form is Form.HEX else (len(bare) > 7 and " " not in bare):
            self._spelling(bare)
        for word in re.finditer(r"\b[A-Za-z]\w*+(?=[\"']?[=:])", line):
            is_label = word[0] in self._labels or names.is_message_label(word[0])
            if is_label and (value := _DAMAGED_HEX.match(line, word.end())) and len(value[1]) > 4:
                self._spelling(value[1])
        if dotted := _DOTTED.search(line):
            raise ValueError(f"{quoted(dotted[0])} may be a message, but octets with dots between them are not read")
        for run in runs:
            is_placed = run.ends_line or len(run.octets) > 2
            if len(run.octets) > 24 or (is_placed and self._form is Form.HEX and is_whole(run.octets)):
                raise ValueError(f"{quoted(run.text)} may be a message, but nothing on the line says so")

    def _runs(self, line: str) -> Iterator[_Run]:
        for match in islice(_RUNS[self._form].finditer(line), _MOST_RUNS):
            label = names.label_of(line[: match.start()]) if match.start() else _LINE_START
            with suppress(ValueError):
                run = _Run(label, match[0], self._spelling(match[0]), line[match.end() :][:48])
                yield _trimmed(run) if self._form is Form.HEX and " " in run.text.replace(", ", "") else run


def _with_leading_zeros(line: str) -> str:
    """Restore the zeros that printf's `%x` leaves out, where no octet has one and the result is a whole message."""

    def restored(match: re.Match[str]) -> str:
        groups = match[0].split()
        text = " ".join(each.zfill(2) for each in groups)
        has_zeros = any(len(each) == 2 and each[0] == "0" for each in groups)
        return text if not has_zeros and is_convincing(bytes.fromhex(text)) else match[0]

    return _SHORT_GROUPS.sub(restored, line) if _LONE_DIGIT.search(line) else line


def _trimmed(run: _Run) -> _Run:
    """Remove a size or another number from the start or the end of a run of spaced hex."""
    first, *middle, last = run.text.split()
    is_sized = first == str(len(run.octets) - len(first) // 2) and is_convincing(run.octets[len(first) // 2 :])
    if is_sized or (names.is_number_label(run.label) and not is_whole(run.octets)):
        text = " ".join([*middle, last])
        run = _Run("" if names.is_number_label(run.label) else run.label, text, from_hex(text), run.after)
    if last == str(len(run.octets) - len(last) // 2) and _UNIT.match(run.after):
        text = run.text.removesuffix(last).rstrip()
        return _Run(run.label, text, from_hex(text), "")
    if not is_whole(run.octets) and len({len(each) for each in run.text.split()}) != 1:
        for label, groups, after in (("", [*middle, last], run.after), (run.label, [first, *middle], f" {last}")):
            if is_whole(octets := from_hex(text := " ".join(groups))):
                return _Run(label, text, octets, after)
    return run


def _are_other_values(label: str, values: list[bytes]) -> bool:
    """Whether so few of a label's values decode that those few do so by chance."""
    distinct = set(values)
    is_rare = 3 * sum(decode_score(each) > 0 for each in distinct) < len(distinct)
    return len(distinct) > 2 and is_rare and not (names.is_message_label(label) or _are_messages(label, values))


def _are_messages(label: str, values: list[bytes]) -> bool:
    if not label or names.is_number_label(label):
        return False
    if 5 * sum(len(each) > 4 and bool(carrier_of(each)) for each in values) >= len(values):
        return True
    # One short value that decodes, such as a process ID, may be an accident however often it is repeated.
    convincing = {each for each in values if is_convincing(each) or (len(each) > 8 and decode_score(each) > 0)}
    has_long = any(len(each) > _LONGEST_NUMBER for each in convincing)
    is_evident = len(convincing) > 1 or has_long or names.may_be_message_label(label)
    is_mostly_whole = 2 * sum(decode_score(each) > 0 for each in values) >= len(values)
    return bool(convincing) and is_evident and is_mostly_whole
