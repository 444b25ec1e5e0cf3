"""Joins a message that is wrapped over several lines."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice

from rrlp_pcap.inputs.pdu_text.entry import Entry, Line
from rrlp_pcap.inputs.pdu_text.layers import Fit, fit_of, is_telling, is_whole
from rrlp_pcap.inputs.pdu_text.signatures import carrier_of

_NARROWEST, _USUAL_WIDTH = 4, 8  # octets in a line that was wrapped
_DIGITS = "0123456789abcdefABCDEF"
_MOST_LINES = 512
_ROUND_WIDTHS = (8, 10, 16, 20, 24, 30, 32, 40, 48, 57, 64)
_PATIENCE = 1000  # messages; in a long list that starts without any wrapping, none is looked for further on


def mended(lines: Iterable[Line]) -> Iterator[Line]:
    """Join lines of hex that a terminal or a mail program broke in the middle of an octet, if they are one message."""
    lines, ahead = iter(lines), deque[Line]()
    while first := ahead.popleft() if ahead else next(lines, None):
        number, text = first[0], first[1].rstrip()
        digits = text[len(text.rstrip(_DIGITS)) :]
        if len(digits) > _USUAL_WIDTH:
            rest = _wrapped_digits(len(digits), len(text), lines, ahead)
            # The last of them may be the next message, if this one fills its own last line.
            for count in range(len(rest), max(len(rest) - 2, 0), -1):
                if not len(joined := "".join([digits, *rest[:count]])) % 2 and is_whole(bytes.fromhex(joined)):
                    text += "".join(ahead.popleft()[1].strip() for _ in range(count))
                    break
        yield number, text


def _wrapped_digits(first: int, width: int, lines: Iterator[Line], ahead: deque[Line]) -> list[str]:
    """The lines of digits that follow, up to one that is short; none unless a break falls within an octet."""
    if not (first % 2 or width % 2):
        return []
    ahead.extend(islice(lines, _MOST_LINES - len(ahead)))
    following = []
    for _, line in ahead:
        if not re.fullmatch(r"[0-9a-fA-F]+", line := line.strip()) or len(line) > width:
            break
        following.append(line)
        if len(line) < width:
            break
    return following if first % 2 or len(following) > 1 else []


def unwrapped(entries: Iterable[Entry]) -> Iterator[Entry]:
    """Lines are joined only if the first is not a whole message, and together they are one."""
    entries, ahead = iter(entries), deque[Entry]()
    unjoined, any_joined = 0, False
    while first := ahead.popleft() if ahead else next(entries, None):
        if len(first.octets) >= _NARROWEST and (any_joined or unjoined < _PATIENCE):
            rest = _continuation(first, entries, ahead)
            if count := _lines_to_join(first.octets, rest):
                first, any_joined = first._replace(octets=b"".join([first.octets, *rest[:count]])), True
                for _ in range(count):
                    ahead.popleft()
        unjoined += bool(first.octets)
        yield first


def _continuation(first: Entry, entries: Iterator[Entry], ahead: deque[Entry]) -> list[bytes]:
    """The lines that follow without a gap, all as wide as one another but for the last.

    The first line may be narrower than they are, as words may stand before its octets.
    """
    rest: list[bytes] = []
    while len(rest) < _MOST_LINES:
        if len(ahead) == len(rest):
            if not (following := next(entries, None)):
                break
            ahead.append(following)
        each = ahead[len(rest)]
        width = len(rest[0] if rest else first.octets)
        is_too_wide = len(each.octets) > width and (rest or first.may_continue)
        if not each.may_continue or each.line != first.line + len(rest) + 1 or is_too_wide:
            break
        if len(each.octets) >= _USUAL_WIDTH and carrier_of(each.octets):
            break
        rest.append(each.octets)
        if len(each.octets) < width:
            break
    return rest


def _lines_to_join(start: bytes, rest: list[bytes]) -> int:
    if not rest or (len(start) < _USUAL_WIDTH and len(rest) == 1) or is_whole(start):
        return 0
    if is_whole(b"".join([start, *rest])):
        return len(rest)
    # A message may fill its last line, and then only its content shows where the next one starts.
    octets, may_be_rrlp = start, fit_of(start) is Fit.CUT_SHORT
    for count, more in enumerate(rest, 1):
        octets += more
        if carrier_of(octets) or (may_be_rrlp and fit_of(octets) is Fit.WHOLE):
            return count
        may_be_rrlp = may_be_rrlp and fit_of(octets) is Fit.CUT_SHORT
    # A damaged message is still one message, and its lines are not PDUs of their own.
    width = len(rest[0]) if len(rest) > 1 else len(start)
    is_wrapped = width >= _USUAL_WIDTH if len(rest) > 1 else width in _ROUND_WIDTHS and not is_whole(rest[0])
    is_one = is_wrapped and width > len(rest[-1]) and not any(map(is_telling, rest))
    return len(rest) if is_one else 0
