"""The tshark engine: collects the RRLP that Wireshark finds, on the connections that Wireshark names."""

import os
import shutil
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from rrlp_pcap.arrays import objects
from rrlp_pcap.carriers.core.connections import Connection, KeySpace
from rrlp_pcap.carriers.core.idle_timeout import IdleTimeout
from rrlp_pcap.carriers.core.spans import Spans
from rrlp_pcap.carriers.core.traffic import Collector, Summary
from rrlp_pcap.inputs.errors import CaptureError, DamageError
from rrlp_pcap.inputs.files import Input
from rrlp_pcap.inputs.frames import Frames, LinkType
from rrlp_pcap.inputs.source import name_of
from rrlp_pcap.pipeline.tshark.dissection import Fields, Settings, dissect, frame_times
from rrlp_pcap.pipeline.tshark.programs import no_room

# The fields that name a connection, the most specific first. A group is used only if its first field is present.
_CONNECTION_FIELDS = (
    ("sccp.assoc.id",),
    ("sua.assoc.id",),
    ("ulp.sessionId", "tcp.stream"),
    ("gsm_abis_rsl.ch_no_Cbits", "gsm_abis_rsl.ch_no_TN", "tcp.stream", "lapd.tei"),
    ("gsmtap.arfcn", "gsmtap.ts", "gsmtap.sub_slot", "ip.src", "ipv6.src"),
    ("gsm_a.rr.tlli",),
)
_ADDRESSES = [
    f"{prefix}{end}"
    for prefix in ("ip.", "ipv6.", "exported_pdu.ipv4_", "exported_pdu.ipv6_")
    for end in ("src", "dst")
]
_NUMBER, _PDU, _IMSI = "frame.number", "rrlp_raw", "e212.imsi"
# An SCCP or SUA connection request, or a channel release: after it, the same name is another subscriber's.
_RESTARTS = {"sccp.message_type": 1, "sua.message_type": 1, "gsm_a.dtap.msg_rr_type": 0x0D}
_FILTER = " || ".join(["rrlp", _IMSI, *(f"{name} == {value}" for name, value in _RESTARTS.items())])
_WANTED = frozenset({_NUMBER, _PDU, _IMSI, *_RESTARTS, *_ADDRESSES}.union(*_CONNECTION_FIELDS))


class _Occurrence(NamedTuple):
    """A PDU or an IMSI on a connection. With neither, it marks that the connection restarts."""

    frame: int
    link: str
    pdu: bytes | None
    imsi: str | None


def read_with_tshark(inputs: list[Input], settings: Settings, collector: Collector) -> Summary:
    """Run tshark on each input in turn. No flow continues from one input to the next."""
    idle_timeout = IdleTimeout(collector.connections, KeySpace.BARE)
    for index, each in enumerate(inputs):
        try:
            with _as_path(each) as path:
                times, complaint = frame_times(path, each.name, settings)
                found = dissect(path, settings, len(times), _FILTER, _WANTED)
        except CaptureError as error:
            if each.named or not str(error).startswith(each.name):
                raise
            each.damage = DamageError("unreadable", str(error).removeprefix(f"{each.name}: "))
            continue
        each.format, each.damage = "tshark", DamageError("truncated", complaint) if complaint else None
        if times:
            frames = each.counted(Frames.of([b""] * len(times), times, [LinkType.NOT_A_PACKET] * len(times)), index)
            occurrences = [one for fields in found for one in _occurrences(fields)]
            _collect(occurrences, frames, index, collector, idle_timeout)
    return collector.finish(inputs)


@contextmanager
def _as_path(each: Input) -> Iterator[str]:
    """Yield the path of an input, or that of a temporary copy if it is a file object."""
    source: Any = each.source
    each.source, each.name = None, name_of(source)
    if isinstance(source, str | os.PathLike):
        if not Path(source).is_file():
            raise CaptureError(f"{each.name}: No such file")
        yield str(Path(source).absolute())
    elif hasattr(source, "read"):
        with ExitStack() as stack:
            try:
                scratch = stack.enter_context(TemporaryDirectory(prefix="rrlp-pcap-", ignore_cleanup_errors=True))
                with Path(scratch, "capture").open("wb") as copy:
                    shutil.copyfileobj(source, copy)
            except OSError as error:
                raise CaptureError(f"{each.name}: it could not be copied for tshark: {no_room(error)}") from error
            yield copy.name
    else:
        raise CaptureError("the tshark engine reads files, not scapy packets")


def _occurrences(fields: Fields) -> Iterator[_Occurrence]:
    """Yield a frame's PDUs, IMSIs and restarts, each on the connection that the fields before it name."""
    seen: dict[str, str] = {}
    restarting = False
    for name, value in fields:
        seen[name] = value
        restarting |= name in _RESTARTS and int(value, 0) == _RESTARTS[name]
        # SCCP and SUA name their connection after the message type, and the others before it.
        restarts = restarting and name in ("sccp.assoc.id", "sua.assoc.id", "gsm_a.dtap.msg_rr_type")
        restarting &= not restarts
        if restarts or name in (_PDU, _IMSI):
            group = next((group for group in _CONNECTION_FIELDS if group[0] in seen), ())
            link = ", ".join(f"{field} {seen[field]}" for field in group if field in seen)
            link = link or " with ".join(sorted({seen[field] for field in _ADDRESSES if field in seen}))
            pdu, imsi = bytes.fromhex(value) if name == _PDU else None, value if name == _IMSI else None
            yield _Occurrence(int(seen[_NUMBER]), link or "no addresses", pdu, imsi)


def _collect(
    occurrences: list[_Occurrence], frames: Frames, file: int, collector: Collector, idle_timeout: IdleTimeout
) -> None:
    batch = collector.open_batch(frames)
    rows = np.array([each.frame - 1 for each in occurrences], np.int64)
    spans = Spans.of_frames(batch).seen_as("tshark").where(rows)
    within_frame = np.arange(len(rows)) - np.searchsorted(rows, rows)
    restarts: Counter[str] = Counter()
    keys = np.empty(len(occurrences), np.int64)
    for row, each in enumerate(occurrences):
        restarts[each.link] += each.pdu is None and each.imsi is None
        keys[row] = hash((file, each.link, restarts[each.link]))
    spans = idle_timeout.tracked(
        replace(spans, ordinal=spans.ordinal + within_frame, connection=keys),
        lambda row: Connection("tshark", occurrences[row].link),
        objects(each.imsi for each in occurrences),
    )
    is_pdu = np.array([each.pdu is not None for each in occurrences], bool)
    collector.add_pdus(spans.where(is_pdu), objects(each.pdu for each in occurrences)[is_pdu])
    batch.close()
