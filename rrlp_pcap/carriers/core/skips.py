"""The count of frames that gave no message, by file and reason."""

from dataclasses import dataclass
from enum import StrEnum

from rrlp_pcap.carriers.core.origins import Origins


class Reason(StrEnum):
    NO_RRLP = "no_rrlp"
    UNSUPPORTED = "unsupported"
    RETRANSMITTED = "retransmitted"
    ENCRYPTED = "encrypted"
    TRUNCATED = "truncated"
    INCOMPLETE = "incomplete"
    MALFORMED = "malformed"
    UNREADABLE = "unreadable"


HARMLESS = frozenset({Reason.NO_RRLP, Reason.RETRANSMITTED})
_MOST_ENTRIES_PER_FILE = 200


@dataclass
class Skipped:
    file: int
    reason: Reason
    detail: str
    frames: int
    first_frame: int


class SkipCounts:
    def __init__(self, origins: Origins) -> None:
        self._origins = origins
        self._by_file: dict[int, dict[tuple[Reason, str], Skipped]] = {}

    def count(self, reason: Reason, detail: str, frames: int, first_frame: int) -> None:
        """Count skipped frames. `first_frame` is the number of the first among the frames of all files."""
        file, number = self._origins.of_one(first_frame)
        self.note(Skipped(file, reason, detail, frames, number))

    def note(self, skipped: Skipped) -> None:
        entries = self._by_file.setdefault(skipped.file, {})
        if (skipped.reason, skipped.detail) not in entries and len(entries) >= _MOST_ENTRIES_PER_FILE:
            skipped.detail = "others"
        entry = entries.setdefault((skipped.reason, skipped.detail), skipped)
        if entry is not skipped:
            entry.frames += skipped.frames
            entry.first_frame = min(entry.first_frame, skipped.first_frame)

    def entries(self) -> list[Skipped]:
        entries = [entry for of_file in self._by_file.values() for entry in of_file.values()]
        return sorted(entries, key=lambda entry: (entry.file, entry.first_frame, entry.reason, entry.detail))
