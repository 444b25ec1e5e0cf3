"""Takes frames as they arrive, and yields the calls that have ended."""

import gc
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from rrlp_pcap.carriers.core.skips import Skipped
from rrlp_pcap.carriers.core.traffic import Collector, Summary
from rrlp_pcap.carriers.extractor import Extractor
from rrlp_pcap.carriers.ss7.sccp_connections import KNOWN_CARRIERS, UNKNOWN_CARRIER
from rrlp_pcap.inputs.files import Input
from rrlp_pcap.inputs.frames import Frames
from rrlp_pcap.inputs.live import LiveInputs
from rrlp_pcap.pipeline.live.backlog import Backlog
from rrlp_pcap.pipeline.live.calls import EndedCalls, LiveCalls
from rrlp_pcap.pipeline.options import Options
from rrlp_pcap.pipeline.tshark.tls import decrypt

_POLL_S, _CHECK_EVERY_S = 0.1, 0.3
_MOST_OCTETS_BETWEEN_CHECKS = 4 << 20
_LAST_FRAMES_WITHIN_S = 2
_CHECKS_PER_FULL_COLLECTION = 200


class Watcher:
    """Reads a live capture. Its clock is the last frame's time, plus the silence since then that the caller reports."""

    def __init__(self, inputs: list[Input], options: Options) -> None:
        self._inputs, self.keys = inputs, options.keys
        self._backlog = Backlog()
        self._collector = Collector(self._backlog.add)
        self._extractor = Extractor(options.keys, decrypt, self._collector)
        self._calls = LiveCalls(self._backlog, options)
        self._last_frame_ns, self._has_times = 0, False
        self._checks = count(1)

    @property
    def skipped(self) -> list[Skipped]:
        return self._collector.skips.entries()

    def feed(self, frames: Frames) -> None:
        self._extractor.feed(frames)
        if len(times := frames.time[~np.isnat(frames.time)]):
            self._last_frame_ns, self._has_times = int(times[-1].view(np.int64)), True
        elif not self._has_times:
            self._last_frame_ns = time.time_ns()

    def ended_calls(self, silent_s: float = 0, is_silence_real: bool = True) -> EndedCalls | None:
        """Return the calls that have ended. A silence due to the writer's buffering leaves no request unanswered."""
        now_ns = self._last_frame_ns + int(silent_s * 1e9)
        judged_ns = now_ns if is_silence_real else self._last_frame_ns
        self.keys.refresh()
        self._extractor.catch_up(judged_ns)
        self._collector.hand_over()
        self._backlog.absorb(self._collector.connections, self._last_frame_ns)
        if not self._calls.is_due(now_ns):
            return None
        return self._ended(self._summary(judged_ns), now_ns, is_last=False)

    def finish(self) -> EndedCalls | None:
        """Return the calls that are left, as at the end of any capture."""
        self.keys.refresh()
        summary = self._extractor.finish(self._inputs)
        self._backlog.absorb(self._collector.connections, self._last_frame_ns)
        return self._ended(summary, self._last_frame_ns, is_last=True)

    def _ended(self, summary: Summary, now_ns: int, is_last: bool) -> EndedCalls | None:
        ended = self._calls.ended(self._backlog.store(summary, self._collector.connections), now_ns, is_last)
        # The decoded columns refer to one another. They are young, and scanning all open connections too is slow.
        gc.collect(0 if next(self._checks) % _CHECKS_PER_FULL_COLLECTION else 2)
        return ended

    def _summary(self, end_ns: int) -> Summary:
        """Sum up the capture as if it ended now. An earlier frame with a time in the future must not move that end."""
        inputs = list(self._inputs)
        if self._has_times:
            end = np.datetime64(end_ns, "ns")
            inputs = [replace(each, end=end) if each.end >= end or each is inputs[-1] else each for each in inputs]
        carriers = {
            (UNKNOWN_CARRIER, peers): min(known)
            for peers, seen in self._collector.connections.carriers_by_peers().items()
            if UNKNOWN_CARRIER in seen and len(known := seen & KNOWN_CARRIERS) == 1
        }
        return Summary(inputs, self.skipped, np.zeros(len(inputs), np.int64), carriers)


def watched_calls(
    live: LiveInputs, watcher: Watcher, follow: bool, must_stop: Callable[[], bool]
) -> Iterator[EndedCalls | None]:
    """Yield the calls that have ended, or None, every fraction of a second.

    It ends when all that has arrived is read and the pipes have ended; with `follow`, only once `must_stop` says so.
    """
    arrived = checked = time.monotonic()
    octets, deadline = 0, float("inf")
    while time.monotonic() < deadline:
        if must_stop():
            deadline = min(deadline, time.monotonic() + _LAST_FRAMES_WITHIN_S)
        frames, now = live.next_frames(), time.monotonic()
        if frames is not None:
            watcher.feed(frames)
            arrived, octets = now, octets + int((frames.end - frames.start).sum())
        elif live.pipes_have_ended and (must_stop() or not follow):
            break
        if now - checked >= _CHECK_EVERY_S or octets >= _MOST_OCTETS_BETWEEN_CHECKS:
            watcher.keys.add(live.take_secrets())
            yield watcher.ended_calls(now - arrived, not live.is_inside_frame)
            checked, octets = time.monotonic(), 0
        elif frames is None:
            time.sleep(_POLL_S)
    watcher.keys.add(live.take_secrets())
    live.close()
    yield watcher.finish()
