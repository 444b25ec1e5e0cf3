"""The count of frames that gave no message, by reason."""

from dataclasses import dataclass
from enum import StrEnum


class Reason(StrEnum):
    NO_RRLP = "no_rrlp"
    UNSUPPORTED = "unsupported"
    RETRANSMITTED = "retransmitted"
    ENCRYPTED = "encrypted"
    TRUNCATED = "truncated"
    INCOMPLETE = "incomplete"
    MALFORMED = "malformed"


LOSSES = frozenset({Reason.ENCRYPTED, Reason.TRUNCATED, Reason.INCOMPLETE, Reason.MALFORMED})


@dataclass
class Skipped:
    reason: Reason
    detail: str
    frames: int
    first_frame: int


class Ledger:
    def __init__(self) -> None:
        self._entries: dict[tuple[Reason, str], Skipped] = {}

    def count(self, reason: Reason, detail: str, frames: int, first_frame: int) -> None:
        entry = self._entries.setdefault((reason, detail), Skipped(reason, detail, 0, first_frame))
        entry.frames += frames
        entry.first_frame = min(entry.first_frame, first_frame)

    def entries(self) -> list[Skipped]:
        return sorted(self._entries.values(), key=lambda entry: (entry.first_frame, entry.reason, entry.detail))
