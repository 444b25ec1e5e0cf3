"""The messages of one frame, field by field."""

from collections.abc import Iterator

import polars as pl

from rrlp_pcap.codec.decoder import Dissection, dissect_rrlp
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.codec.umts.dissector import dissect_umts
from rrlp_pcap.codec.umts.syntaxes import syntax_of
from rrlp_pcap.report.grid import Record, records
from rrlp_pcap.report.tree import field_tree
from rrlp_pcap.report.words import counted, shown
from rrlp_pcap.tables.source import TableSource


def frame_fields(capture: TableSource, frame: int) -> Iterator[str]:
    """Give the lines for each message that this frame completes. Raises LookupError if there is none."""
    return message_fields(capture.polars("messages"), frame, Dialect(capture.dialect), len(capture.polars("files")) > 1)


def message_fields(messages: pl.DataFrame, frame: int, dialect: Dialect, names_file: bool) -> Iterator[str]:
    """Give the lines of `frame_fields` from rows of the table `messages`, which need only be the `nearest_frames`."""
    if frame not in messages["frame"]:
        neighbours = nearest_frames(messages, frame)["frame"].unique().sort().to_list()
        hint = f"; the nearest that do are {' and '.join(map(str, neighbours))}" if neighbours else ""
        raise LookupError(f"frame {frame} completes no RRLP message{hint}")
    for index, message in enumerate(records(messages.filter(frame=frame))):
        if index:
            yield ""
        where = f" of {shown(message['file'])}" if names_file else ""
        where += f" at {message['time']}" if message["time"] else ""
        yield f"Frame {frame}{where}: message {message['message']} of flow {message['flow']}"
        how = " ".join(filter(None, [message["direction"], "on", message["carrier"]]))
        yield f"{counted(message['size_octets'], 'octet')}, {how}: {message['pdu']}"
        yield ""
        yield from field_tree(dissection_of(message, dialect), dialect=dialect)


def nearest_frames(messages: pl.DataFrame, frame: int) -> pl.DataFrame:
    """Select the messages of a frame, and those of the nearest frames before and after it."""
    frames = pl.col("frame")
    before, after = frames.filter(frames < frame).max(), frames.filter(frames > frame).min()
    return messages.filter((frames == frame) | (frames == before) | (frames == after))


def dissection_of(message: Record, dialect: Dialect) -> Dissection:
    octets = bytes.fromhex(message["pdu"])
    if message["protocol"] == "rrlp":
        return dissect_rrlp(octets, dialect)
    return dissect_umts(octets, syntax_of(message["protocol"], message["component"], message["direction"] == "uplink"))
