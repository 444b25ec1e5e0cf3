"""The type of a table's row, and the notes on rows that a format cannot hold."""

from collections import Counter
from collections.abc import Callable
from typing import Any

Row = dict[str, Any]
Note = Callable[[str], None]


def note_left_out(counts: Counter[str], note: Note) -> None:
    for what, count in counts.items():
        if count:
            note(f"left out {what}: {count:,}")
