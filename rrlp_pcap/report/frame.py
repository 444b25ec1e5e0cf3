"""The messages of one frame, field by field."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rrlp_pcap.codec.decoder import Dissection, dissect_rrlp
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.codec.umts.dissector import dissect_umts
from rrlp_pcap.codec.umts.syntaxes import syntax_of
from rrlp_pcap.report.grid import records
from rrlp_pcap.report.tree import field_tree
from rrlp_pcap.report.words import counted, shown
from rrlp_pcap.tables.source import TableSource


def frame_fields(capture: TableSource, frame: int) -> Iterator[str]:
    """The lines for each message that this frame completes. Raises LookupError if there is none."""
    messages = capture.polars("messages")
    frames = messages["frame"].to_numpy()
    if frame not in frames:
        neighbours = [*np.sort(frames[frames < frame])[-1:], *np.sort(frames[frames > frame])[:1]]
        hint = f"; the nearest that do are {' and '.join(map(str, neighbours))}" if neighbours else ""
        raise LookupError(f"frame {frame} completes no RRLP message{hint}")
    for index, message in enumerate(records(messages.filter(frame=frame))):
        if index:
            yield ""
        where = f" of {shown(message['file'])}" if len(capture.polars("files")) > 1 else ""
        where += f" at {message['time']}" if message["time"] else ""
        yield f"Frame {frame}{where}: message {message['message']} of flow {message['flow']}"
        how = " ".join(filter(None, [message["direction"], "on", message["carrier"]]))
        yield f"{counted(message['size_octets'], 'octet')}, {how}: {message['pdu']}"
        yield ""
        yield from field_tree(dissection_of(message, Dialect(capture.dialect)), dialect=Dialect(capture.dialect))


def dissection_of(message: dict[str, Any], dialect: Dialect) -> Dissection:
    octets = bytes.fromhex(message["pdu"])
    if message["protocol"] == "rrlp":
        return dissect_rrlp(octets, dialect)
    return dissect_umts(octets, syntax_of(message["protocol"], message["component"], message["direction"] == "uplink"))
