"""Turns a text, or a file that is one message in binary, into frames. A message's first line is its frame number."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from hashlib import blake2b
from itertools import chain

from rrlp_pcap.inputs.frames import Frames, LinkType, Record, in_batches
from rrlp_pcap.inputs.pdu_text import refusals
from rrlp_pcap.inputs.pdu_text.entry import HEADER, LAYERS, LONGEST_MESSAGE, Entry, TextError
from rrlp_pcap.inputs.pdu_text.forms import Text, recognise
from rrlp_pcap.inputs.pdu_text.layers import Layers, is_whole, recognise_layers
from rrlp_pcap.inputs.text import is_text, lines
from rrlp_pcap.inputs.text_choices import Form, Layer, Stated

_LINK_TYPES: dict[Layer | None, LinkType] = {
    Layer.ETHERNET: LinkType.ETHERNET,
    Layer.SLL: LinkType.LINUX_SLL,
    Layer.SLL2: LinkType.LINUX_SLL2,
    Layer.IP: LinkType.RAW_IP,
    Layer.MTP3: LinkType.MTP3,
    Layer.EXPORTED: LinkType.EXPORTED_PDU,
}
_EXPORTED_AS_M3UA = b"\0\x0c\0\4m3ua\0\0\0\0"
_OCTETS_PER_FRAME = 64  # the memory that even an empty frame takes
_LONGEST_KEY = 80
_REUSED_REFERENCE = (
    "an SCCP connection takes a reference that is still in use. Without point codes, the connections of different "
    "nodes may be mixed up; give the messages from MTP3 or M3UA on"
)


def open_text(start: bytes, read: Callable[[int], bytes], stated: Stated, found_as: str | None = None) -> Text:
    """Recognise a text or a single binary message, of which `start` has been read. Raises TextError.

    `found_as` is the name of a file that was only found in a folder or an archive. Such a file may be notes.
    """
    if found_as and not stated.form and refusals.is_readme(found_as):
        raise TextError(refusals.NOTES)
    head = start + read(LONGEST_MESSAGE)
    refusal = TextError(refusals.of_binary(head))
    if stated.form is not Form.BINARY and (stated.form or is_text(head)):
        blocks = chain([head], iter(lambda: read(LONGEST_MESSAGE), b""))
        try:
            return recognise(lines(lambda: next(blocks, b"")), stated, may_be_notes=found_as is not None)
        except TextError as error:
            if stated.form or (len(head) > 1 and head.isascii() and b"\0" not in head):
                raise
            refusal = refusal if head.startswith(b"%PDF") else error
    if len(head) > LONGEST_MESSAGE or not (stated.form or is_whole(head)):
        raise TextError("the file is too long for one message in binary") if stated.form else refusal
    entry = Entry(1, head)
    layers = Layers(stated.layer, is_stated=True) if stated.layer else recognise_layers([entry])
    return Text(Form.BINARY, layers, iter([entry]), {})


def batches_of(text: Text, batch_octets: int) -> Iterator[Frames]:
    for frames, line in in_batches(_records(text), batch_octets, _OCTETS_PER_FRAME):
        yield replace(frames, number=line)


def _records(text: Text) -> Iterator[Record]:
    open_references = set[bytes]()
    for entry in text.entries:
        layer = text.layers.of(entry.octets) if entry.octets else None
        if layer is Layer.SCCP and _reuses_reference(entry.octets, open_references):
            text.warnings.setdefault("references", f"line {entry.line}: {_REUSED_REFERENCE}")
        link_type, octets = _frame(entry, layer)
        yield octets, entry.time_ns, link_type, entry.line


def _reuses_reference(sccp: bytes, open_references: set[bytes]) -> bool:
    """Whether an SCCP connection request (Q.713, 4.2) takes a reference that is in `open_references`.

    The set is updated: a request opens its reference, and a refusal or a release (4.4 to 4.6) closes it.
    """
    is_reused = sccp[0] == 1 and sccp[1:4] in open_references
    if sccp[0] == 1:
        open_references.add(sccp[1:4])
    elif sccp[0] in (3, 4, 5):
        open_references -= {sccp[1:4], sccp[4:7]}
    return is_reused


def _frame(entry: Entry, layer: Layer | None) -> tuple[LinkType, bytes]:
    if entry.problem:
        return LinkType.BAD_LINE, entry.problem.encode(errors="replace")
    if not entry.octets:
        return LinkType.OTHER_LINE, b""
    if layer is Layer.M3UA:
        return LinkType.EXPORTED_PDU, _EXPORTED_AS_M3UA + entry.octets
    if link_type := _LINK_TYPES.get(layer):
        return link_type, entry.octets
    key, fields = 0, b""
    if name := entry.subscriber.key:
        key = int.from_bytes(blake2b(name.encode(errors="replace"), digest_size=8).digest(), signed=True)
        fields = "\t".join([" ".join(name[:_LONGEST_KEY].split()), *entry.subscriber[1:]]).encode(errors="replace")
    direction = 2 if entry.is_uplink is None else int(entry.is_uplink)
    return LinkType.LISTED_PDU, HEADER.pack(LAYERS.index(layer), direction, key, len(fields)) + fields + entry.octets
