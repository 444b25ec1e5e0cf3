"""Drops the frames that cannot bear on RRLP, judging each on its own. In most captures that is nearly all of them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.carriers.core.batch import UNKNOWN_PROTOCOL
from rrlp_pcap.carriers.core.spans import Spans, among
from rrlp_pcap.carriers.core.traffic import Collector
from rrlp_pcap.carriers.gsm import bssap, gb, gsmtap
from rrlp_pcap.carriers.ip import sctp
from rrlp_pcap.carriers.ip.link import Links
from rrlp_pcap.carriers.ip.packets import Ip
from rrlp_pcap.carriers.ss7 import sccp, sigtran
from rrlp_pcap.carriers.ss7.routing_label import LinkLabels
from rrlp_pcap.carriers.supl import ulp
from rrlp_pcap.carriers.umts import iupc
from rrlp_pcap.inputs.frames import Frames


class Dropped(NamedTuple):
    """A count of frames without RRLP that have the same innermost protocol. `first_frame` is a number in their file."""

    detail: str
    frames: int
    first_frame: int


def relevant_signals(messages: Spans) -> sccp.SccpMessages:
    """Keep the SCCP of connections, and the connectionless data that is segmented or may bear on positioning."""
    signals = sccp.signals(messages)
    relevant = ~among(signals.kind, sccp.CONNECTIONLESS) | (signals.segmentation >= 0)
    rows = np.flatnonzero(~relevant)
    unit_data = signals.as_type(Spans).where(rows)
    relevant[rows] = bssap.matters_connectionless(unit_data) | iupc.is_message(unit_data)
    return signals.where(relevant)


def prefilter(frames: Frames) -> tuple[Frames, list[Dropped]]:
    """Give the frames of one file that an Extractor must see, and count the others as it would.

    This can be done for many batches at once, in other processes.
    """
    collector = Collector()
    batch = collector.open_batch(frames)
    batch.observer = _KeepsFragments()
    transport = Ip(collector.skips).transport(Links(Spans.of_frames(batch)).ip_packets())
    transport.tcp_segments.used()
    if frames.secrets:  # they travel with the frames, so one must be left
        batch.used(np.array([batch.first_number]))
    datagrams = transport.udp_payloads
    datagrams.where(gsmtap.is_gsmtap(datagrams) | gb.is_ns_unit_data(datagrams) | ulp.is_supl_init(datagrams)).used()
    chunks = sctp.data_chunks(transport.sctp_packets)
    payloads = sigtran.payloads(sctp.Sctp(collector.skips).user_messages(chunks), _KeepsLabelEvidence())
    sigtran.count_unread(payloads.unread, chunks)
    payloads.sua.used()
    relevant_signals(payloads.sccp).used()

    kept, dropped = np.ones(len(frames), bool), []
    for protocol, rows in batch.unaccounted().items():
        if protocol != UNKNOWN_PROTOCOL:
            kept[rows] = False
            dropped.append(Dropped(protocol, len(rows), frames.number.item(rows[0])))
    return _compacted(frames, np.flatnonzero(kept)), dropped


class _KeepsLabelEvidence(LinkLabels):
    def note_dependence(self, messages: Spans, chosen: Mask) -> None:
        messages.where(chosen).used()


class _KeepsFragments:
    def saw(self, spans: Spans, protocol: str) -> None:
        pass

    def joined(self, protocol: str, key: Ints, segments: Spans, messages: list[bytes | None]) -> None:
        segments.used()


def _compacted(frames: Frames, rows: Ints) -> Frames:
    arrays = {name: array[rows] for name, array in frames.arrays().items()}
    start, end = arrays.pop("start"), arrays.pop("end")
    data = b"".join(map(frames.data.__getitem__, map(slice, start.tolist(), end.tolist())))
    new_end = np.cumsum(end - start)
    return replace(frames, data=data, start=new_end - (end - start), end=new_end, **arrays)
