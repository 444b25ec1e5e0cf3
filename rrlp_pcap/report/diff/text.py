"""A comparison as text in two columns."""

import textwrap
from collections.abc import Iterator
from itertools import takewhile, zip_longest

from rrlp_pcap.checks.wording import listed
from rrlp_pcap.report.diff import differing
from rrlp_pcap.report.diff.lines import Line
from rrlp_pcap.report.diff.selection import ChosenFlow
from rrlp_pcap.report.words import shown

_NARROWEST, _WIDEST_LABEL = 60, 28
_IN_FULL = ("sequence", "findings")  # these sections also show the lines that are alike


def diff_text(
    a: ChosenFlow, b: ChosenFlow, sections: dict[str, list[Line]], width: int, everything: bool
) -> Iterator[str]:
    width, different = max(width, _NARROWEST), differing(sections)
    yield from (*_heading("A", a, width), *_heading("B", b, width))
    chosen = {
        name: lines if everything or name in _IN_FULL else list(_differences(lines))
        for name, lines in sections.items()
        if everything or name in different
    }
    widths = _widths([line for lines in chosen.values() for line in lines], width)
    for name, lines in chosen.items():
        yield ""
        yield f"{name.capitalize():{widths[0] + 4}}{'A':{widths[1] + 2}}B"
        for line in lines:
            yield from _laid_out(line, widths, width)
    same = [name for name in sections if name not in different]
    yield ""
    verdict = f"They differ in {listed(different)}." if different else "No difference."
    yield from textwrap.wrap(verdict + (f" Alike in {listed(same)}." if same else ""), width)


def _differences(lines: list[Line]) -> Iterator[Line]:
    """Select the lines that differ. A nested line is given together with the line above it."""
    for index, line in enumerate(lines):
        below = () if line.nested else takewhile(lambda each: each.nested, lines[index + 1 :])
        if any(each.differs for each in (line, *below)):
            yield line


def _heading(letter: str, choice: ChosenFlow, width: int) -> list[str]:
    flow = choice.flow
    which = f"{letter}: {shown(flow.name)}, flow {flow.flow_number} on {flow.polars('flows')['carrier'][0]}"
    if not choice.why:
        return [which]
    return [line] if len(line := f"{which} ({choice.why})") <= width else [which, f"   ({choice.why})"]


def _widths(lines: list[Line], width: int) -> tuple[int, int, int]:
    """Choose the widths of the label and the two values. Room that one value does not need goes to the other."""
    longest = max([len("Capabilities") - 2, *(len(line.label) + 2 * line.nested for line in lines)])
    label = min(longest, _WIDEST_LABEL, width // 4)
    room = width - label - 6
    left, right = (max((len(getattr(line, side)) for line in lines), default=1) for side in "ab")
    left = min(left, max(room // 2, room - right))
    return label, left, room - left


def _laid_out(line: Line, widths: tuple[int, int, int], width: int) -> Iterator[str]:
    texts = ("  " * line.nested + line.label, line.a, line.b)
    cells = (_wrapped(text, room, "  ") for text, room in zip(texts, widths, strict=True))
    for index, parts in enumerate(zip_longest(*cells, fillvalue="")):
        mark = "!" if line.differs and not index else " "
        yield f"{mark} {'  '.join(map(str.ljust, parts, widths))}".rstrip()
    margin = " " * (widths[0] + 4)
    yield from (margin + part for part in _wrapped(line.remark, width - len(margin), ""))


def _wrapped(text: str, room: int, indent: str) -> list[str]:
    """Wrap text, but keep a frame's number with the word before it."""
    joined = shown(text).replace("frame ", "frame\0")
    parts = textwrap.wrap(joined, room, subsequent_indent=indent, break_on_hyphens=False)
    return [part.replace("\0", " ") for part in parts]
