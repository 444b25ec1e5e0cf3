"""Joins a message that is wrapped over several lines."""

from collections.abc import Iterable, Iterator
from itertools import accumulate, islice

from rrlp_pcap.inputs.pdu_text.entry import Entry, Line
from rrlp_pcap.inputs.pdu_text.layers import Fit, fit_of, is_convincing, is_whole
from rrlp_pcap.inputs.pdu_text.lookahead import Lookahead
from rrlp_pcap.inputs.pdu_text.signatures import carrier_of
from rrlp_pcap.inputs.pdu_text.spellings import FEWEST_BITS, from_bits
from rrlp_pcap.inputs.text import LONGEST_LINE

_NARROWEST, _USUAL_WIDTH = 4, 8  # octets in a line that was wrapped
_ROUND_WIDTHS = (8, 10, 16, 20, 24, 30, 32, 40, 48, 57, 64)
_FEWEST_DIGITS = 9  # in a line that was broken within an octet
_MOST_LINES = 512
_MOST_MESSAGES_UNWRAPPED = 1000  # if a list starts with so many that are not wrapped, no wrapping is looked for later


def join_split_hex(lines: Iterable[Line]) -> Iterator[Line]:
    """Join lines of hex that a terminal or a mail program broke within an octet, if together they are one message."""
    coming = Lookahead(lines)
    for number, text in coming:
        digits, rest = _split_digits(text := text.rstrip(), coming, "0123456789abcdefABCDEF", 2)
        # The last line may be the next message, if this one fills its own last line.
        for count in range(len(rest), max(len(rest) - 2, 0), -1):
            if not len(joined := "".join([digits, *rest[:count]])) % 2 and is_whole(bytes.fromhex(joined)):
                text += "".join(line.strip() for _, line in coming.take(count))
                break
        yield number, text


def join_split_bits(lines: Iterable[Line]) -> Iterator[Line]:
    """Join lines of binary digits that are broken within an octet, as basenc's lines of 76 digits are.

    Left apart, each line would be padded to whole octets, and could then decode as something that was never sent.
    """
    coming = Lookahead(lines)
    for number, text in coming:
        digits, rest = _split_digits(text := text.rstrip(), coming, "01", 8)
        count = _bit_lines_to_join(digits, rest) if rest else 0
        yield number, text + "".join(line.strip() for _, line in coming.take(count))


def _split_digits(text: str, coming: Lookahead[Line], alphabet: str, per_octet: int) -> tuple[str, list[str]]:
    """Return the digits that end a line, and the lines of digits that follow it, up to the first short one.

    No lines are returned unless a line break falls within an octet.
    """
    digits, rest = text[len(text.rstrip(alphabet)) :], list[str]()
    if len(digits) >= _FEWEST_DIGITS and (len(digits) % per_octet or len(text) % per_octet):
        for _, line in islice(coming.peek(), min(_MOST_LINES, LONGEST_LINE // len(text))):
            if not (line := line.strip()) or len(line) > len(text) or line.strip(alphabet):
                break
            rest.append(line)
            if len(line) < len(text):
                break
    return digits, rest if len(digits) % per_octet or len(rest) > 1 else []


def _bit_lines_to_join(start: str, rest: list[str]) -> int:
    """Return how many of the following lines of bits continue the message that begins with `start`."""
    is_start_whole, is_next_whole = is_whole(from_bits(start)), is_whole(_bits_alone(rest[0]))
    if is_start_whole and is_next_whole:  # a list of PDUs without their padding
        return 0
    if is_whole(octets := from_bits("".join([start, *rest]))):
        return len(rest)
    line_ends = enumerate(accumulate(map(len, rest), initial=len(start)))
    if count := _first_whole((count, octets[: end // 8]) for count, end in line_ends if not end % 8):
        return count
    if is_start_whole or (is_next_whole and len(rest) == 1):
        return 0
    # A damaged message is still one message, and its lines are not PDUs of their own.
    return next((count for count, line in enumerate(rest) if is_convincing(_bits_alone(line))), len(rest))


def _bits_alone(line: str) -> bytes:
    return from_bits(line) if len(line) >= FEWEST_BITS else b""


def join_wrapped(entries: Iterable[Entry]) -> Iterator[Entry]:
    """Join the entries of consecutive lines if the first is not a whole message, but together they are one."""
    coming = Lookahead(entries)
    messages, any_joined = 0, False
    for first in coming:
        is_sought = len(first.octets) >= _NARROWEST and (any_joined or messages < _MOST_MESSAGES_UNWRAPPED)
        if is_sought and (count := _lines_to_join(first.octets, _continuation(first, coming))):
            first = first._replace(octets=b"".join(each.octets for each in (first, *coming.take(count))))
            any_joined = True
        messages += bool(first.octets)
        yield first


def _continuation(first: Entry, coming: Lookahead[Entry]) -> list[bytes]:
    """Return the octets of the lines that follow without a gap, and are of one width but for the last.

    The first line may be narrower than the others, as words may stand before its octets.
    """
    rest: list[bytes] = []
    for line, each in enumerate(islice(coming.peek(), _MOST_LINES), first.line + 1):
        width = len(rest[0] if rest else first.octets)
        is_too_wide = len(each.octets) > width and (rest or first.may_continue)
        if not each.may_continue or each.line != line or is_too_wide:
            break
        if len(each.octets) >= _USUAL_WIDTH and carrier_of(each.octets):
            break
        rest.append(each.octets)
        if len(each.octets) < width:
            break
    return rest


def _lines_to_join(start: bytes, rest: list[bytes]) -> int:
    """Return how many of the following lines continue the message that begins with `start`."""
    if not rest or (len(start) < _USUAL_WIDTH and len(rest) == 1) or is_whole(start):
        return 0
    if is_whole(b"".join([start, *rest])):
        return len(rest)
    if count := _first_whole(enumerate(accumulate(rest, initial=start))):
        return count
    # A damaged message is still one message, and its lines are not PDUs of their own.
    width = len(rest[0]) if len(rest) > 1 else len(start)
    is_wrapped = width >= _USUAL_WIDTH if len(rest) > 1 else width in _ROUND_WIDTHS and not is_whole(rest[0])
    is_one = is_wrapped and width > len(rest[-1]) and not any(map(is_convincing, rest))
    return len(rest) if is_one else 0


def _first_whole(prefixes: Iterable[tuple[int, bytes]]) -> int:
    """Return the number of lines that goes with the first of these growing prefixes that is a whole message, or 0.

    A message may fill its last line, and then only its content shows where the next one starts.
    """
    may_be_rrlp = True
    for count, octets in prefixes:
        if carrier_of(octets) or (may_be_rrlp and fit_of(octets) is Fit.WHOLE):
            return count
        may_be_rrlp = may_be_rrlp and fit_of(octets) is Fit.CUT_SHORT
    return 0
