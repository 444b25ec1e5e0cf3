"""Values as they are shown to people."""

from typing import Any

MISSING = "-"


def shown(value: Any) -> str:
    """Write a value as text. Control characters from a capture or a file name are escaped, to protect the terminal."""
    if value is None:
        return MISSING
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.10g}"
    text = str(value)
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def with_unit(value: Any, unit: str) -> str:
    return shown(value) + ("" if unit in ("", "°") else " ") + unit
