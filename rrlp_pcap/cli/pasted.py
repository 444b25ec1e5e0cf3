"""Finds the RRLP and SUPL messages in the text that is given to `decode`."""

import io
from collections.abc import Iterator

from rrlp_pcap.cli.terminal import warn
from rrlp_pcap.inputs.pdu_text.entry import Entry, TextError
from rrlp_pcap.inputs.pdu_text.layers import LPP, Layers, is_whole, recognise_layers
from rrlp_pcap.inputs.pdu_text.signatures import starts_as_lpp
from rrlp_pcap.inputs.pdu_text.spellings import from_hex
from rrlp_pcap.inputs.text import lines
from rrlp_pcap.inputs.text_choices import Form, Layer, Stated

Message = tuple[Layer, bytes]  # the layer is RRLP or SUPL


def messages_in(content: bytes, stated: Stated) -> list[Message]:
    """Find the messages, and warn of anything that is lost on the way. Raises ValueError."""
    entries = _entries(content, stated)
    for each in entries:
        if each.problem:
            warn(f"line {each.line}: {each.problem}")
    entries = [each for each in entries if each.octets]
    layers = _layers(entries, stated)
    found = [(layers.of(each.octets), each.octets) for each in entries]
    bare: list[Message] = [(layer, octets) for layer, octets in found if layer is Layer.RRLP or layer is Layer.SUPL]
    if len(bare) == len(found):
        return bare
    what = "the octets are of the layer " + ", ".join(dict.fromkeys(layer or "lpp" for layer, _ in found))
    if not (carried := list(_carried(entries, layers))):
        raise ValueError(f"{what}, with no whole RRLP PDU; --layer rrlp reads them as one")
    warn(f"{what}; this is the RRLP in them")
    return carried


def _entries(content: bytes, stated: Stated) -> list[Entry]:
    """Split the text into messages. All its hex is one message if that is whole, or if nothing else can be read."""
    if stated.form is Form.BINARY:
        return [Entry(1, content)]
    text = list(lines(io.BytesIO(content).read))
    failure: ValueError | None = None
    as_one = b""
    try:
        as_one = from_hex(" ".join(text)) if stated.form in (None, Form.HEX) else b""
    except ValueError as error:
        failure = error
    if is_whole(as_one):
        return [Entry(1, as_one)]
    from rrlp_pcap.inputs.pdu_text.forms import recognise

    try:
        entries = list(recognise(iter(text), Stated(stated.form, Layer.RRLP)).entries)
    except TextError as error:
        if not as_one and len(content) > 2 and not content.decode("latin-1").isprintable() and is_whole(content):
            return [Entry(1, content)]
        if not as_one:
            raise failure if failure and len(text) < 2 else error from None
        entries = []
    is_better = any(each.time_ns is not None or is_whole(each.octets) for each in entries)
    return entries if is_better or not as_one else [Entry(1, as_one)]


def _layers(entries: list[Entry], stated: Stated) -> Layers:
    if stated.layer:
        return Layers(stated.layer, is_stated=True)
    try:
        return recognise_layers(entries[:100])
    except TextError as error:
        if starts_as_lpp(entries[0].octets):
            raise ValueError(f"this looks like {LPP}; if it is RRLP, give --layer rrlp") from None
        warn(f"this may not be RRLP: {error}")
        return Layers(Layer.RRLP)


def _carried(entries: list[Entry], layers: Layers) -> Iterator[Message]:
    from rrlp_pcap.carriers.core.skips import HARMLESS
    from rrlp_pcap.carriers.core.traffic import Collected, Collector
    from rrlp_pcap.carriers.extractor import Extractor
    from rrlp_pcap.inputs.files import Input
    from rrlp_pcap.inputs.frames import BATCH_OCTETS
    from rrlp_pcap.inputs.keylog import KeyLog
    from rrlp_pcap.inputs.pdu_text.batches import batches_of
    from rrlp_pcap.inputs.pdu_text.forms import Text

    chunks: list[Collected] = []
    source, extractor = Input(None), Extractor(KeyLog(), lambda *_: [], Collector(chunks.append))
    for frames in batches_of(Text(Form.HEX, layers, iter(entries), {}), BATCH_OCTETS):
        extractor.feed(source.counted(frames, 0))
    for skipped in extractor.finish([source]).skipped:
        if skipped.reason not in HARMLESS:
            warn(f"line {skipped.first_frame}: {skipped.reason}: {skipped.detail}")
    for pdus in (chunk.pdus for chunk in chunks):
        syntaxes = pdus.get("syntax", [None] * len(pdus["octets"]))  # set for UMTS
        yield from ((Layer.RRLP, octets) for octets, umts in zip(pdus["octets"], syntaxes, strict=True) if not umts)
