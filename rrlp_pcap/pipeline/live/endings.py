"""Decides when a call of a live capture has ended, and when its messages can be forgotten."""

from collections.abc import Sequence
from typing import NamedTuple

from rrlp_pcap.carriers.core.idle_timeout import IDLE_TIMEOUT_S
from rrlp_pcap.pipeline.live.backlog import Activity

SETTLE_S = 1  # for an answer that crosses the release, and for the other interfaces
RETRY_S = 5  # a server that tries again after a failure has done so by then
KEPT_S = 10  # a released call is kept this long, for late messages
MOST_RECORDS = 10_000  # of a connection that is never released and never pauses
_FIXES = ("position", "measurements")


class CallState(NamedTuple):
    """`quiet_s` is the time since the call's last record. `is_closed` and `awaits_end` describe the side that asks."""

    quiet_s: float
    is_closed: bool
    awaits_end: bool
    is_released: bool
    records: int

    @classmethod
    def of(cls, asking: Sequence[Activity], others: Sequence[Activity], now_ns: int) -> "CallState":
        """Sum up a call's connections. `asking` has those on the interface nearest to the node that asks."""
        every, last = [*asking, *others], max(asking, key=lambda each: each.last_ns)
        # After a handover between BSCs the first connection is released, and the last one decides.
        return cls(
            (now_ns - max(each.last_ns for each in every)) / 1e9,
            last.is_concluded or last.is_released,
            any(each.awaits_end for each in asking),
            all(each.is_released for each in every),
            sum(each.records for each in every),
        )

    @property
    def is_abandoned(self) -> bool:
        return self.quiet_s > IDLE_TIMEOUT_S or self.records > MOST_RECORDS

    @property
    def can_be_forgotten(self) -> bool:
        return self.is_abandoned or (self.is_released and self.quiet_s > KEPT_S)

    @property
    def may_have_ended(self) -> bool:
        """Whether it is worth building the call to learn its outcome."""
        return self.is_abandoned or self.quiet_s >= SETTLE_S

    def has_ended(self, outcome: str, cause: str | None, is_waiting: bool) -> bool:
        """Whether a call that `may_have_ended` is over.

        It `is_waiting` if its last request is unanswered, but still within its time.
        """
        if self.is_closed or self.is_abandoned:
            return True
        # With assistance alone, a SUPL handset may be working out its position.
        if is_waiting or outcome == "incomplete" or (outcome == "assistance_only" and self.awaits_end):
            return False
        asks_for_assistance = outcome == "location_error" and "AssDataMissing" in (cause or "")
        is_final = outcome in _FIXES or (outcome == "location_error" and not (asks_for_assistance or self.awaits_end))
        return is_final or self.quiet_s >= RETRY_S
