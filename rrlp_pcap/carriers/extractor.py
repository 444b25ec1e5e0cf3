"""The protocols, wired together: batches of frames in, traffic out."""

import numpy as np

from rrlp_pcap.arrays import NO_TIME
from rrlp_pcap.capture.frames import Frames
from rrlp_pcap.carriers import bssap, gb, gsmtap, ip, link, m3ua
from rrlp_pcap.carriers.batch import Batch
from rrlp_pcap.carriers.exported import Exported
from rrlp_pcap.carriers.ledger import Reason
from rrlp_pcap.carriers.sccp import Sccp
from rrlp_pcap.carriers.sctp import Sctp
from rrlp_pcap.carriers.spans import Spans
from rrlp_pcap.carriers.traffic import Collector, Traffic
from rrlp_pcap.carriers.um import Um


class Extractor:
    """The result does not depend on how the frames are split into batches."""

    def __init__(self) -> None:
        self.frames = 0
        self._first_time = self._last_time = NO_TIME
        self._collector = Collector()
        self._exported = Exported(self._collector)
        self._sctp = Sctp(self._collector.ledger)
        self._sccp = Sccp(self._collector)
        self._bssap = bssap.Bssap(self._collector)
        self._um = Um(self._collector)

    def feed(self, frames: Frames) -> None:
        batch = Batch(frames, self.frames + 1, self._collector.ledger)
        self.frames += len(frames)
        self._first_time = np.fmin.reduce(frames.time, initial=self._first_time)
        self._last_time = np.fmax.reduce(frames.time, initial=self._last_time)

        packets, exported_frames = link.split_frames(Spans.of_frames(batch))
        exported = self._exported.read(exported_frames) if len(exported_frames) else {}
        packets = Spans.merged([packets, *_taken(exported, b"ip", b"ipv6")])
        sctp, udp = ip.split_packets(packets)
        self._read_sigtran(Spans.merged([self._sctp.user_messages(sctp), *_taken(exported, b"m3ua")]))
        self._read_udp(udp)
        for name, pdus in exported.items():
            pdus.skip(Reason.UNSUPPORTED, f"exported PDUs for {name.decode(errors='replace')!r}")
        batch.close()

    def note_damage(self, reason: str, detail: str) -> None:
        """Count the frame at which the file could not be read further."""
        self._collector.ledger.count(Reason(reason), detail, 1, self.frames + 1)

    def finish(self) -> Traffic:
        for holder in (self._sctp.fragments, self._sccp, self._bssap.segments, self._um):
            holder.finish()
        pdus, events = self._collector.pdus_and_events()
        connections, skipped = self._collector.connections.all, self._collector.ledger.entries()
        return Traffic(pdus, events, connections, skipped, self.frames, self._first_time, self._last_time)

    def _read_sigtran(self, messages: Spans) -> None:
        if len(messages):
            connection_data, unit_data = self._sccp.user_data(m3ua.sccp_messages(messages))
            self._bssap.read(connection_data)
            self._sccp.reset(bssap.resets(unit_data))

    def _read_udp(self, payloads: Spans) -> None:
        if len(payloads):
            tapped = gsmtap.is_gsmtap(payloads)
            self._um.read(payloads.where(tapped))
            gb.read(payloads.where(~tapped), self._collector)


def _taken(exported: dict[bytes, Spans], *names: bytes) -> list[Spans]:
    return [exported.pop(name) for name in names if name in exported]
