"""Joins a message that is wrapped over several lines."""

from collections.abc import Iterable, Iterator
from itertools import accumulate, islice, takewhile

from rrlp_pcap.inputs.pdu_text.entry import Entry, Line
from rrlp_pcap.inputs.pdu_text.layers import LayerFit, fit_of, is_convincing, is_whole
from rrlp_pcap.inputs.pdu_text.lookahead import Lookahead
from rrlp_pcap.inputs.pdu_text.signatures import carrier_of
from rrlp_pcap.inputs.pdu_text.spellings import FEWEST_BITS, from_bits
from rrlp_pcap.inputs.text import LONGEST_LINE
from rrlp_pcap.inputs.text_choices import Form

_NARROWEST, _USUAL_WIDTH = 4, 8  # octets in a line that was wrapped
_ROUND_WIDTHS = (8, 10, 16, 20, 24, 30, 32, 40, 48, 57, 64)
_FEWEST_DIGITS = 9  # in a line that was broken within an octet
_ALPHABETS = {Form.HEX: "0123456789abcdefABCDEF", Form.BITS: "01"}
_DIGITS_PER_OCTET = {Form.HEX: 2, Form.BITS: 8}
_MOST_LINES = 512
_FEWEST_HEX_SEARCHED = 32  # digits in a line; some prefix of narrower lines is too often a message by chance
_MOST_HEX_PREFIXES = 32  # hex that is not joined is searched again from the next line, so each search must be short
_MOST_MESSAGES_UNWRAPPED = 1000  # if a list starts with so many that are not wrapped, no wrapping is looked for later


def join_split_lines(lines: Iterable[Line], form: Form) -> Iterator[Line]:
    """Join lines of hex or bits that are broken within an octet, as by a terminal, a mail program or basenc."""
    coming = Lookahead(lines)
    for number, text in coming:
        start, rest = _split_digits(text := text.rstrip(), coming, form)
        if rest and (count := _bit_lines(start, rest) if form is Form.BITS else _lines_of_whole(start, rest, form)):
            text += "".join(line.strip() for _, line in islice(coming, count))
        yield number, text


def _split_digits(text: str, coming: Lookahead[Line], form: Form) -> tuple[str, list[str]]:
    """Return the digits that end a line, and the lines of digits that follow it, up to the first short one.

    No lines are returned unless a line break falls within an octet.
    """
    alphabet, per_octet = _ALPHABETS[form], _DIGITS_PER_OCTET[form]
    digits, rest = text[len(text.rstrip(alphabet)) :], list[str]()
    if len(digits) >= _FEWEST_DIGITS and (len(digits) % per_octet or len(text) % per_octet):
        for _, line in islice(coming.peek(), min(_MOST_LINES, LONGEST_LINE // len(text))):
            if not (line := line.strip()) or len(line) > len(text) or line.strip(alphabet):
                break
            rest.append(line)
            if len(line) < len(text):
                break
    return digits, rest if len(digits) % per_octet or len(rest) > 1 else []


def _lines_of_whole(start: str, rest: list[str], form: Form) -> int:
    """Return how many of the following lines of digits make a whole message of `start`, or 0."""
    digits, per_octet = "".join([start, *rest]), _DIGITS_PER_OCTET[form]
    octets = from_bits(digits) if form is Form.BITS else bytes.fromhex(digits[: len(digits) // 2 * 2])
    if per_octet * len(octets) >= len(digits) and is_whole(octets):
        return len(rest)
    line_ends = enumerate(accumulate(map(len, rest), initial=len(start)))
    prefixes = ((count, octets[: end // per_octet]) for count, end in line_ends if not end % per_octet)
    if form is Form.BITS:
        return _first_whole(prefixes)
    if len(rest[0]) < _FEWEST_HEX_SEARCHED:
        return _first_whole(each for each in prefixes if each[0] == len(rest) - 1)
    return _first_whole(islice(prefixes, _MOST_HEX_PREFIXES))


def _bit_lines(start: str, rest: list[str]) -> int:
    """Return how many of the following lines of bits continue `start`, even if the message is damaged.

    Left apart, each line would be padded to whole octets, and could then decode as something that was never sent.
    """
    is_start_whole, is_next_whole = is_whole(from_bits(start)), is_whole(_bits_alone(rest[0]))
    if is_start_whole and is_next_whole:  # a list of PDUs without their padding
        return 0
    if (count := _lines_of_whole(start, rest, Form.BITS)) or is_start_whole or (is_next_whole and len(rest) == 1):
        return count
    return next((count for count, line in enumerate(rest) if is_convincing(_bits_alone(line))), len(rest))


def _bits_alone(line: str) -> bytes:
    return from_bits(line) if len(line) >= FEWEST_BITS else b""


def join_wrapped(entries: Iterable[Entry]) -> Iterator[Entry]:
    """Join the entries of consecutive lines if the first is not a whole message, but together they are one."""
    coming = Lookahead(entries)
    messages, any_joined = 0, False
    for first in coming:
        is_sought = len(first.octets) >= _NARROWEST and (any_joined or messages < _MOST_MESSAGES_UNWRAPPED)
        is_cut = is_sought and any(_continuation(first, coming)) and not is_whole(first.octets)
        if is_cut and (count := _lines_to_join(first.octets, list(_continuation(first, coming)))):
            first = first._replace(octets=b"".join(each.octets for each in (first, *islice(coming, count))))
            any_joined = True
        messages += bool(first.octets)
        yield first


def _continuation(first: Entry, coming: Lookahead[Entry]) -> Iterator[bytes]:
    """Yield the octets of the lines that follow without a gap, and are of one width but for the last.

    The first line may be narrower than the others, as words may stand before its octets.
    """
    width, may_widen = len(first.octets), not first.may_continue
    for line, each in enumerate(islice(coming.peek(), _MOST_LINES), first.line + 1):
        if not each.may_continue or each.line != line or (len(each.octets) > width and not may_widen):
            return
        yield each.octets
        if len(each.octets) < width:
            return
        width, may_widen = len(each.octets), False


def _lines_to_join(start: bytes, rest: list[bytes]) -> int:
    """Return how many of the following lines continue the message that begins with `start`."""
    if len(start) < _USUAL_WIDTH and len(rest) == 1:
        return 0
    if is_whole(b"".join([start, *rest])):
        return len(rest)
    if count := _first_whole(enumerate(accumulate(rest, initial=start))):
        return count
    # A damaged message is still one message, and its lines are not PDUs of their own.
    if not (rest := list(takewhile(lambda line: len(line) < _USUAL_WIDTH or not carrier_of(line), rest))):
        return 0
    width = len(rest[0]) if len(rest) > 1 else len(start)
    is_wrapped = width >= _USUAL_WIDTH if len(rest) > 1 else width in _ROUND_WIDTHS and not is_whole(rest[0])
    is_one = is_wrapped and width > len(rest[-1]) and not any(map(is_convincing, rest))
    return len(rest) if is_one else 0


def _first_whole(prefixes: Iterable[tuple[int, bytes]]) -> int:
    """Return the line count of the first prefix that is a whole message, or 0. Each prefix comes with its count.

    A message may fill its last line, and then only its content shows where the next one starts.
    """
    may_be_rrlp = True
    for count, octets in prefixes:
        if carrier_of(octets) or (may_be_rrlp and fit_of(octets) is LayerFit.WHOLE):
            return count
        may_be_rrlp = may_be_rrlp and fit_of(octets) is LayerFit.CUT_SHORT
    return 0
