"""Recognises how a text is written: each form's reader tries a sample, and the one that decodes best is taken."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from unicodedata import normalize

from rrlp_pcap.inputs.pdu_text import refusals
from rrlp_pcap.inputs.pdu_text.arrays import read_arrays
from rrlp_pcap.inputs.pdu_text.dates import order_of_dates
from rrlp_pcap.inputs.pdu_text.dumps import read_dumps, ways_to_read
from rrlp_pcap.inputs.pdu_text.entry import Entry, Line, Reader, TextError, quoted
from rrlp_pcap.inputs.pdu_text.json_logs import is_json_log, records
from rrlp_pcap.inputs.pdu_text.layers import Layers, header_size, is_telling, recognise_layers, weight
from rrlp_pcap.inputs.pdu_text.lines import Lines
from rrlp_pcap.inputs.pdu_text.tables import Table, table_readers
from rrlp_pcap.inputs.pdu_text.times import Clock
from rrlp_pcap.inputs.pdu_text.tshark_json import read_json
from rrlp_pcap.inputs.text_choices import Form, Layer, Stated

_HEAD_LINES, _HEAD_CHARACTERS = 50_000, 4 << 20  # the first message must be within these
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 400, 1 << 16
_MESSAGES_JUDGED = 100
_NOISE = re.compile(r"\x1b\[[0-9;]*[A-Za-z]|[\0-\x08\x1a\ufeff\u200b]")  # colours, and what loggers and editors leave
_LOOKALIKES = str.maketrans("\u2018\u2019\u201c\u201d\u2013", "''\"\"-")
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
class _Trial:
    """What one reader makes of the sample."""

    form: Form
    reader: Reader
    entries: list[Entry]
    warnings: dict[str, str]

    @property
    def messages(self) -> list[Entry]:
        return [each for each in self.entries if each.octets][:_MESSAGES_JUDGED]

    @property
    def score(self) -> float:
        """Only what decodes counts, so that a reader gains nothing by leaving out what does not."""
        return sum(max(weight(each.octets), 0) for each in self.messages)

    @property
    def is_credible(self) -> bool:
        """Whether it found a message that is no accident, or else a fair share of its lines are octets."""
        if any(weight(each.octets) > 2 for each in self.messages):
            return True
        messages = sum(bool(each.octets) for each in self.entries)
        if self.form is Form.DUMP and sum(bool(each.problem) for each in self.entries) > messages:
            return False  # its offsets are something else, or its octets are characters or decimal
        is_explicit = self.form in (Form.HEX, Form.DUMP, Form.JSON, Form.TABLE) or self.score > 0
        return is_explicit and messages > 0 and 5 * messages >= len(self.entries)


def recognise(text: Iterator[str], stated: Stated) -> Text:
    """Raises TextError if the lines are in no form that is read here, or their octets are nothing that is."""
    lines: Iterator[Line] = ((number, _cleaned(line)) for number, line in enumerate(text, 1))
    head = _taken(lines, _HEAD_LINES, _HEAD_CHARACTERS)
    if is_json_log(head[:40]):
        lines = records(chain(head, lines))
        head = _taken(lines, _HEAD_LINES, _HEAD_CHARACTERS)
    day_first, doubt = order_of_dates(line[:200] for _, line in head)
    first: list[_Trial] = []
    for sample in _samples(head):
        trials = _trials(sample, day_first, stated.form)
        first = first or trials
        if not stated.form and (known := refusals.of_known_text(head)):
            trials = [each for each in trials if each.form in (Form.DUMP, Form.JSON) and each.score > 0]
            if not trials and "-x" not in known:
                break
        if trials := [each for each in trials if each.is_credible or (stated.form and each.messages)]:
            best = _best(trials)
            if doubt and any(each.time_ns is not None for each in best.entries):
                best.warnings["order"] = doubt
            return _text(best, best.reader(chain(head, lines)), stated.layer)
    raise TextError(_refusal(head, first, stated.form))


def _text(trial: _Trial, entries: Iterator[Entry], layer: Layer | None) -> Text:
    if layer:
        return Text(trial.form, Layers(layer, is_stated=True), entries, trial.warnings)
    messages = trial.messages
    if size := header_size(messages):
        messages, entries = [each._replace(octets=each.octets[size:]) for each in messages], _after(size, entries)
        trial.warnings["header"] = (
            f"the messages decode only without their first {'octet' if size == 1 else f'{size} octets'}, which were "
            "taken for a header and left out; to keep them, say what the octets are with --layer"
        )
    layers = recognise_layers([each for each in messages if each.octets])
    if layers.warning:
        trial.warnings["layer"] = layers.warning
    return Text(trial.form, layers, entries, trial.warnings)


def _after(size: int, entries: Iterator[Entry]) -> Iterator[Entry]:
    for each in entries:
        is_short = 0 < len(each.octets) <= size
        yield each._replace(octets=each.octets[size:], problem="there is only a header" if is_short else each.problem)


def _cleaned(line: str) -> str:
    line = line.replace("\0", " ")  # it may be all that stands between two messages
    return _NOISE.sub("", line if line.isascii() else normalize("NFKC", line).translate(_LOOKALIKES))


def _taken(lines: Iterator[Line], most_lines: int, most_characters: int) -> list[Line]:
    taken = []
    for line in islice(lines, most_lines):
        taken.append(line)
        if (most_characters := most_characters - len(line[1])) < 0:
            break
    return taken


def _samples(head: list[Line]) -> Iterator[list[Line]]:
    """The first lines; then, for a log that starts with other matters, later ones that have anything like octets."""
    lines = iter(head)
    yield _taken(lines, _SAMPLE_LINES, _SAMPLE_CHARACTERS)
    while sample := _taken(lines, _SAMPLE_LINES, _SAMPLE_CHARACTERS):
        if any(_may_have_message(line) for _, line in sample):
            yield sample


def _may_have_message(line: str) -> bool:
    """A quick test, which saves trying every form on all of a long text that has none."""
    if _OTHER_OCTETS.search(line):
        return True
    for run in _HEX_RUN.findall(line)[:8]:
        groups = re.split(r"[ :,-]+", run.replace("0x", ""))
        if any(is_telling(bytes.fromhex("".join(groups[skipped:]))) for skipped in (0, 1, -1)) or len(run) > 30:
            return True
    return False


def _trials(sample: Sequence[Line], day_first: bool, stated: Form | None) -> list[_Trial]:
    """In the order in which they are preferred where they do equally well."""
    trials = []
    for form in (
        [stated] if stated else [Form.JSON, Form.DUMP, Form.TABLE, Form.ARRAY, Form.HEX, Form.BITS, Form.BASE64]
    ):
        clock = Clock(day_first)
        for reader in _readers(form, sample, clock, stated is not None):
            trials.append(_Trial(form, reader, list(reader(sample)), clock.warnings))
        clock.warnings.clear()
        # Trying the others would cost time, and few lines are left for them to explain.
        is_clear = any(each.form is form and each.score > 2 * len(each.entries[:_MESSAGES_JUDGED]) for each in trials)
        if is_clear and form in (Form.JSON, Form.DUMP, Form.HEX) and not _is_binary_digits(sample):
            break
    return trials


def _is_binary_digits(sample: Sequence[Line]) -> bool:
    return any(re.search(r"\b[01]{8}(?: ?[01]{8}){2}", line) for _, line in sample)


def _readers(form: Form, sample: Sequence[Line], clock: Clock, is_stated: bool) -> Iterator[Reader]:
    match form:
        case Form.JSON if any('"frame_raw"' in line for _, line in sample):
            yield read_json
        case Form.DUMP:
            yield from (partial(read_dumps, words, clock) for words in ways_to_read(sample))
        case Form.TABLE:
            yield from table_readers(sample, clock, is_stated)
        case Form.ARRAY:
            yield partial(read_arrays, clock)
        case Form.HEX | Form.BASE64 | Form.BITS:
            yield Lines(form, sample, clock)


def _best(trials: list[_Trial]) -> _Trial:
    return max([each for each in trials if each.form is Form.JSON] or trials, key=_rank)


def _rank(trial: _Trial) -> tuple[float, int, bool, float, bool]:
    """Messages of one or two octets count last, since other numbers in a line pass for them."""
    table = trial.reader if isinstance(trial.reader, Table) else None
    # Spaces are the weakest sign of a table, as a log's lines need not go on as they start.
    is_spaced = table is not None and table.is_spaced
    is_clean_table = table is not None and not is_spaced and not any(each.problem for each in trial.entries)
    telling = [each for each in trial.messages if weight(each.octets) > 2]
    score = sum(weight(each.octets) for each in telling)
    if trial.form is Form.DUMP or (table and table.has_titles and not is_spaced):
        score = 4 * score + 1  # its form shows, so stray digits that decode elsewhere do not outweigh it
    return score, sum(each.time_ns is not None for each in telling), is_clean_table, trial.score, not is_spaced


def _refusal(head: list[Line], trials: list[_Trial], stated: Form | None) -> str:
    if not stated and (known := refusals.of_known_text(head)):
        return known
    trials = [each for each in trials if isinstance(each.reader, Table) and each.reader.has_titles] or trials
    problems = (
        each for trial in trials if stated or trial.form not in (Form.BITS, Form.BASE64) for each in trial.entries
    )
    if bad := next((each for each in problems if each.problem), None):
        cause = f"line {bad.line}: {bad.problem}"
    elif line := next((each for each in head if each[1].strip() and not each[1].startswith(("#", "//"))), None):
        cause = f"line {line[0]}, {quoted(line[1].strip())}, has no message, nor has any other up to line {head[-1][0]}"
    else:
        return "the file has only blank lines and comments"
    if stated:
        return f"it cannot be read in the text form {stated}: {cause}"
    return f"{refusals.NOT_A_CAPTURE}: {cause}. Put one PDU in hex on each line, or state the form with --text-form"
