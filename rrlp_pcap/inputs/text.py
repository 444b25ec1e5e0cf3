"""Decodes text in the encodings that editors and loggers use, and splits it into lines."""

import codecs
import io
import re
from collections.abc import Callable, Iterator

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
LONGEST_LINE = 1 << 17  # characters; enough for any PDU, however it is spelt


def is_text(start: bytes) -> bool:
    """Whether a file's start is text. Loggers leave NULs in it, and now and then another control character."""
    text = start.decode(_encoding(start), "replace").replace("\0", "")
    return 200 * len(re.findall(r"[\x01-\x08]", text)) < len(text)


def lines(read: Callable[[], bytes]) -> Iterator[str]:
    """Yield the lines of the blocks that `read` returns. An overlong line is cut just past LONGEST_LINE.

    Only ASCII is ever parsed, so an unknown code page can harm nothing but comments.
    """
    block = read()
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(_encoding(block))("replace"), translate=True)
    rest = ""
    while block:
        *whole, rest = (rest + decoder.decode(block)).split("\n")
        yield from (line[: LONGEST_LINE + 1] for line in whole)
        rest, block = rest[: LONGEST_LINE + 1], read()
    if rest := rest + decoder.decode(b"", final=True):
        yield rest.rstrip("\n")


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    if len(start) >= 4 and (start[0] == start[2] == 0) != (start[1] == start[3] == 0):
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return "utf-8-sig"
