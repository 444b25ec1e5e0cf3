"""Recognises how a text is written: each form's reader tries a sample, and the one that decodes best is taken."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from unicodedata import normalize

from rrlp_pcap.inputs.pdu_text import refusals
from rrlp_pcap.inputs.pdu_text.arrays import read_arrays
from rrlp_pcap.inputs.pdu_text.dates import order_of_dates
from rrlp_pcap.inputs.pdu_text.dumps import read_dumps, word_formats
from rrlp_pcap.inputs.pdu_text.entry import Entry, Line, Reader, TextError, quoted
from rrlp_pcap.inputs.pdu_text.json_logs import is_json_log, read_tshark_json, record_per_line
from rrlp_pcap.inputs.pdu_text.layers import Layers, decode_score, header_size, is_convincing, recognise_layers
from rrlp_pcap.inputs.pdu_text.lines import LineReader
from rrlp_pcap.inputs.pdu_text.tables import TableReader, table_readers
from rrlp_pcap.inputs.pdu_text.times import TimeReader, find_time
from rrlp_pcap.inputs.text_choices import Form, Layer, Stated

_HEAD_LINES, _HEAD_CHARACTERS = 50_000, 4 << 20  # the first message must be within these
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 400, 1 << 16
_MESSAGES_JUDGED = 100
_FORMS = (Form.JSON, Form.DUMP, Form.TABLE, Form.ARRAY, Form.HEX, Form.BITS, Form.BASE64)
_COMMENT_STARTS = ("#", "//")
_NOISE = re.compile(r"\x1b\[[0-9;]*[A-Za-z]|[\0-\x08\x1a\ufeff\u200b]")  # colours, and what loggers and editors leave
_LOOKALIKES = str.maketrans("\u2018\u2019\u201c\u201d\u2013", "''\"\"-")
_SENTENCE_END = re.compile(r"\b[A-Za-z]++ [a-z]++ \S*[^\s.][.?!](?!\S)")
_HEX_RUN = re.compile(r"\b(?:0x)?(?:[0-9a-fA-F]{2}(?:(?:, |[ :,-])(?:0x)?)?){3,}+(?<![ :,-])")
_OTHER_OCTETS = re.compile(
    r'\\x|\w==?(?![^\s"])|[{\[]\s*+(?:0x|-?\d+, ?-?\d+,)|\b0{4,8}:?\s++[0-9a-fA-F]{2}|[01]{24}|frame_raw'
)


@dataclass(frozen=True)
class Text:
    """A recognised text. `warnings` has what had to be assumed, and may grow while the entries are read."""

    form: Form
    layers: Layers
    entries: Iterator[Entry]
    warnings: dict[str, str]


@dataclass(frozen=True)
class _Reading:
    """The entries that one reader finds in the sample."""

    form: Form
    reader: Reader
    entries: list[Entry]
    warnings: dict[str, str]

    @property
    def messages(self) -> list[Entry]:
        return [each for each in self.entries if each.octets][:_MESSAGES_JUDGED]

    @property
    def table(self) -> TableReader | None:
        return self.reader if isinstance(self.reader, TableReader) else None

    @property
    def score(self) -> float:
        """The sum for the messages that decode. A reader gains nothing by leaving out those that do not."""
        return sum(max(decode_score(each.octets), 0) for each in self.messages)

    @property
    def is_credible(self) -> bool:
        """Whether the reader found a convincing message, or else octets on a fair share of the lines."""
        if any(is_convincing(each.octets) for each in self.messages):
            return True
        messages = sum(bool(each.octets) for each in self.entries)
        if self.form is Form.DUMP and sum(bool(each.problem) for each in self.entries) > messages:
            return False  # its offsets are something else, or its octets are characters or decimal
        is_explicit = self.form in (Form.HEX, Form.DUMP, Form.JSON, Form.TABLE) or self.score > 0
        return is_explicit and messages > 0 and 5 * messages >= len(self.entries)


def recognise(text: Iterator[str], stated: Stated, may_be_notes: bool = False) -> Text:
    """Find the form of a text and the layer of its messages. Raises TextError if either is unknown.

    If it `may_be_notes`, prose that only quotes a PDU is refused too.
    """
    lines: Iterator[Line] = ((number, _cleaned(line)) for number, line in enumerate(text, 1))
    head = _take(lines, _HEAD_LINES, _HEAD_CHARACTERS)
    if is_json_log(head[:40]):
        lines = record_per_line(chain(head, lines))
        head = _take(lines, _HEAD_LINES, _HEAD_CHARACTERS)
    day_first, order_warning = order_of_dates(line[:200] for _, line in head)
    form = stated.form or (Form.BITS if _has_only_bits(head) else None)
    known = None if form else refusals.of_known_text(head)
    first: list[_Reading] = []
    for sample in _samples(head):
        readings = _readings(sample, day_first, form)
        first = first or readings
        if known:
            readings = [each for each in readings if each.form in (Form.DUMP, Form.JSON) and each.score > 0]
            if not readings and "-x" not in known:
                break
        if readings := [each for each in readings if each.is_credible or (form and each.messages)]:
            best = max(readings, key=lambda each: (each.form is Form.JSON, _rank(each)))
            if may_be_notes and not form and _is_prose(head, best):
                raise TextError(refusals.NOTES)
            if order_warning and any(each.time_ns is not None for each in best.entries):
                best.warnings["order"] = order_warning
            return _with_layers(best, best.reader(chain(head, lines)), stated.layer)
    raise TextError(known or _refusal(head, first, form))


def _has_only_bits(head: list[Line]) -> bool:
    """Whether the text has only comments and binary digits, and too many of those on some line to be hex."""
    lines = [line for _, line in head if not line.startswith(_COMMENT_STARTS)]
    return not any(line.strip("01 ") for line in lines) and any(re.search("[01]{16}", line) for line in lines)


def _is_prose(head: list[Line], reading: _Reading) -> bool:
    """Whether a short text has more sentences than lines with a time, and at most two messages for each sentence."""
    if len(head) > _SAMPLE_LINES or (reading.table and reading.table.has_titles):
        return False
    lines = [line[:400] for _, line in head if not line.startswith(_COMMENT_STARTS)]
    untimed = [line for line in lines if not find_time(line)]
    sentences = sum(len(_SENTENCE_END.findall(line)) for line in untimed)
    return sentences > len(lines) - len(untimed) and 2 * sentences >= len(reading.messages)


def _with_layers(reading: _Reading, entries: Iterator[Entry], layer: Layer | None) -> Text:
    if layer:
        return Text(reading.form, Layers(layer, is_stated=True), entries, reading.warnings)
    messages = reading.messages
    if size := header_size(messages):
        messages, entries = list(_without_header(size, messages)), _without_header(size, entries)
        reading.warnings["header"] = (
            f"the messages decode only without their first {'octet' if size == 1 else f'{size} octets'}, which were "
            "taken for a header and left out; to keep them, say what the octets are with --layer"
        )
    layers = recognise_layers([each for each in messages if each.octets])
    if layers.warning:
        reading.warnings["layer"] = layers.warning
    return Text(reading.form, layers, entries, reading.warnings)


def _without_header(size: int, entries: Iterable[Entry]) -> Iterator[Entry]:
    for each in entries:
        is_short = 0 < len(each.octets) <= size
        yield each._replace(octets=each.octets[size:], problem="there is only a header" if is_short else each.problem)


def _cleaned(line: str) -> str:
    line = line.replace("\0", " ")  # it may be all that stands between two messages
    return _NOISE.sub("", line if line.isascii() else normalize("NFKC", line).translate(_LOOKALIKES))


def _take(lines: Iterator[Line], most_lines: int, most_characters: int) -> list[Line]:
    taken = []
    for line in islice(lines, most_lines):
        taken.append(line)
        if (most_characters := most_characters - len(line[1])) < 0:
            break
    return taken


def _samples(head: list[Line]) -> Iterator[list[Line]]:
    """Yield the first lines, and then later ones with anything like octets, as a log may start with other matters."""
    lines = iter(head)
    yield _take(lines, _SAMPLE_LINES, _SAMPLE_CHARACTERS)
    while sample := _take(lines, _SAMPLE_LINES, _SAMPLE_CHARACTERS):
        if any(_may_have_message(line) for _, line in sample):
            yield sample


def _may_have_message(line: str) -> bool:
    """Test a line quickly, which saves trying every form on all of a long text that has no message."""
    if _OTHER_OCTETS.search(line):
        return True
    for run in _HEX_RUN.findall(line)[:8]:
        groups = re.split(r"[ :,-]+", run.replace("0x", ""))
        if any(is_convincing(bytes.fromhex("".join(groups[skipped:]))) for skipped in (0, 1, -1)) or len(run) > 30:
            return True
    return False


def _readings(sample: Sequence[Line], day_first: bool, stated: Form | None) -> list[_Reading]:
    """Read the sample in each form. Of readings that do equally well, the earlier is preferred."""
    readings = []
    for form in [stated] if stated else _FORMS:
        times = TimeReader(day_first)
        for reader in _readers(form, sample, times, stated is not None):
            readings.append(_Reading(form, reader, list(reader(sample)), times.warnings))
        times.warnings.clear()
        # Trying the others would cost time, and few lines are left for them to explain.
        is_clear = any(each.form is form and each.score > 2 * len(each.entries[:_MESSAGES_JUDGED]) for each in readings)
        if is_clear and form in (Form.JSON, Form.DUMP, Form.HEX) and not _has_binary_digits(sample):
            break
    return readings


def _has_binary_digits(sample: Sequence[Line]) -> bool:
    return any(re.search(r"\b[01]{8}(?: ?[01]{8}){2}", line) for _, line in sample)


def _readers(form: Form, sample: Sequence[Line], times: TimeReader, is_stated: bool) -> Iterator[Reader]:
    match form:
        case Form.JSON if any('"frame_raw"' in line for _, line in sample):
            yield read_tshark_json
        case Form.DUMP:
            yield from (partial(read_dumps, words, times) for words in word_formats(sample))
        case Form.TABLE:
            yield from table_readers(sample, times, is_stated)
        case Form.ARRAY:
            yield partial(read_arrays, times)
        case Form.HEX | Form.BASE64 | Form.BITS:
            yield LineReader(form, sample, times)


def _rank(reading: _Reading) -> tuple[float, int, bool, float, bool]:
    """Rank a reading. Messages of one or two octets count last, since other numbers in a line pass for them."""
    table = reading.table
    # Spaces are the weakest sign of a table, as a log's lines need not go on as they start.
    is_spaced = table is not None and table.is_spaced
    is_clean_table = table is not None and not is_spaced and not any(each.problem for each in reading.entries)
    convincing = [each for each in reading.messages if is_convincing(each.octets)]
    score = sum(decode_score(each.octets) for each in convincing)
    if reading.form is Form.DUMP or (table and table.has_titles and not is_spaced):
        score = 4 * score + 1  # the layout is evidence too, so stray digits that decode elsewhere do not outweigh it
    return score, sum(each.time_ns is not None for each in convincing), is_clean_table, reading.score, not is_spaced


def _refusal(head: list[Line], readings: list[_Reading], form: Form | None) -> str:
    """Explain why no reading was credible, by the first bad line of the likeliest."""
    readings = [each for each in readings if each.table and each.table.has_titles] or readings
    likely = (each for each in readings if form or each.form not in (Form.BITS, Form.BASE64))
    if bad := next((entry for each in likely for entry in each.entries if entry.problem), None):
        cause = f"line {bad.line}: {bad.problem}"
    elif line := next((each for each in head if each[1].strip() and not each[1].startswith(_COMMENT_STARTS)), None):
        cause = f"line {line[0]}, {quoted(line[1].strip())}, has no message, nor has any other up to line {head[-1][0]}"
    else:
        return "the file has only blank lines and comments"
    if form:
        return f"it cannot be read in the text form {form}: {cause}"
    return f"{refusals.NOT_A_CAPTURE}: {cause}. Put one PDU in hex on each line, or state the form with --text-form"
