"""Playing a capture to the watcher a frame at a time, on the capture's own clock."""

import io

import numpy as np

from rrlp_pcap.inputs.files import Input
from rrlp_pcap.inputs.merge import Cursor
from rrlp_pcap.pipeline.live.watcher import Watcher
from rrlp_pcap.pipeline.options import Options

COLUMNS = ("call", "carriers", "imsi", "start", "end", "messages", "outcome", "cause", "latency_s")


class Player:
    """`shown` has each call that was given: its row, with its findings' `codes` and how `late_s` it came."""

    def __init__(self, step_s=1.0, **options):
        self.inputs, self.shown, self.now_ns, self.step_ns = [], [], 0, int(step_s * 1e9)
        self.watcher = Watcher(self.inputs, Options.of(**options))
        self._last_frame_ns = 0

    def play(self, octets):
        """Each step feeds the frames that are due, as a pipe would have them, and looks for calls that ended."""
        self.inputs.append(source := Input(io.BytesIO(octets)))
        cursor = Cursor(source.batches(len(self.inputs) - 1, 1 << 16))
        while cursor.refill():
            if not self.now_ns or cursor.key[0] - self.now_ns > 200e9:
                self.now_ns = int(cursor.key[0])
            self.now_ns += self.step_ns
            while cursor.refill() and cursor.key[0] <= self.now_ns:
                frames, key = cursor.take(self.now_ns, True)
                self.watcher.feed(frames)
                self._last_frame_ns = int(key[-1])
            self._look()
        return self

    def wait(self, seconds, is_silence_real=True):
        for _ in range(round(seconds * 1e9 / self.step_ns)):
            self.now_ns += self.step_ns
            self._look(is_silence_real)
        return self

    def finish(self):
        self._note(self.watcher.finish())
        return self

    def last_words(self):
        """The last row of each call, in the form of `verdicts`."""
        last = {each["call"]: tuple(each[name] for name in (*COLUMNS, "codes")) for each in self.shown}
        return [last[number] for number in sorted(last)]

    def _look(self, is_silence_real=True):
        self._note(self.watcher.ended_calls((self.now_ns - self._last_frame_ns) / 1e9, is_silence_real))

    def _note(self, ended):
        for row in _rows(ended.tables["calls"], ended.tables["findings"]) if ended else ():
            self.shown.append(row | {"late_s": self.now_ns / 1e9 - (row["end"].timestamp() if row["end"] else np.nan)})


def verdicts(capture):
    """What reading the whole capture says of each call."""
    rows = _rows(capture.polars("calls"), capture.polars("findings"))
    return [tuple(each[name] for name in (*COLUMNS, "codes")) for each in rows]


def _rows(calls, findings):
    return [row | {"codes": set(findings.filter(call=row["call"])["code"])} for row in calls.select(COLUMNS).to_dicts()]
