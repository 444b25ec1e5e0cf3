"""Colours for a terminal. The caller decides whether it wants any."""

import re

_BOLD, _RED, _GREEN, _YELLOW, _CYAN = 1, 31, 32, 33, 36
_OF_WORDS = {
    **dict.fromkeys(("error", "location_error", "protocol_error", "aborted", "unanswered", "FAIL", "!"), _RED),
    **dict.fromkeys(("warning", "incomplete"), _YELLOW),
    **dict.fromkeys(("position", "measurements", "assistance_only", "PASS"), _GREEN),
    "note": _CYAN,
}
_MARKS = re.compile(
    r"^(?:!|PASS|FAIL)(?= )"  # a difference, or the result of one file
    r"|(?:^|(?<=^  )|(?<=^      )|(?<=! ))(?:error|warning|note)(?= +[a-z])"  # a severity before its code
)
_HEADING = re.compile(r"((?:Flow|Call) \d+: )(\w+)(.*)")


def bold(text: str) -> str:
    return _styled(text, _BOLD)


def coloured_word(text: str) -> str:
    """Colour an outcome or a severity. Any other text is left as it is."""
    return _styled(text, _OF_WORDS[word]) if (word := text.strip()) in _OF_WORDS else text


def coloured_line(line: str) -> str:
    """Colour the severity, outcome or mark in a line of `check`, `show` or `diff`."""
    if (heading := _HEADING.fullmatch(line)) and heading[2] in _OF_WORDS:
        return bold(heading[1]) + coloured_word(heading[2]) + heading[3]
    return _MARKS.sub(lambda found: coloured_word(found[0]), line)


def _styled(text: str, code: int) -> str:
    return f"\x1b[{code}m{text}\x1b[0m"
