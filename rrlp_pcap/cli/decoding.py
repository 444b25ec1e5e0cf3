"""The commands that work on one PDU."""

import os
import sys
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rrlp_pcap.cli.inputs import DialectOption, FormOption, LayerOption
from rrlp_pcap.cli.sources import STANDARD_INPUT
from rrlp_pcap.cli.terminal import fail, reporting_file_faults, say, warn
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.inputs.text_choices import Layer, Stated

if TYPE_CHECKING:
    from rrlp_pcap.codec.decoder import Dissection

_PDU, _ULP_PDU, _ULP = "PDU", "ULP-PDU", "ulp"
TypeOption = Annotated[str, typer.Option("--type", metavar="NAME", help="An ASN.1 type of RRLP, for part of a PDU.")]


class Format(StrEnum):
    TREE = "tree"
    JSON = "json"


def decode(
    hex_digits: Annotated[list[str], typer.Argument(metavar="HEX", help="The octets; - for standard input.")],
    type_name: TypeOption = _PDU,
    bit_offset: Annotated[int, typer.Option(metavar="N", help="How many bits into the octets it starts.")] = 0,
    dialect: DialectOption = Dialect.STANDARD,
    output: Annotated[Format, typer.Option("--format", help="A field tree, or JSON that encode takes.")] = Format.TREE,
    form: FormOption = None,
    layer: LayerOption = None,
) -> None:
    """Decode a PDU, or part of one, to a field tree or JSON.

    It may be written in any form that a text input may, and be SUPL, or RRLP within another message or a frame.
    """
    import json

    from rrlp_pcap.cli.pasted import messages_in
    from rrlp_pcap.codec.decoder import dissect, dissect_rrlp
    from rrlp_pcap.codec.json_values import to_json

    content = sys.stdin.buffer.read() if hex_digits == [STANDARD_INPUT] else os.fsencode(" ".join(hex_digits))
    is_part = type_name != _PDU or bit_offset != 0
    try:
        dissections = [
            dissect(octets, _ULP_PDU, module=_ULP)
            if found is Layer.SUPL
            else dissect_rrlp(octets, dialect, type_name, bit_offset)
            for found, octets in messages_in(content, Stated(form, Layer.RRLP if is_part else layer))
        ]
    except ValueError as error:
        fail(str(error))
    inner: list[Dissection] = []
    for index, dissection in enumerate(dissections):
        if output is Format.TREE:
            say([""] * bool(index))
            inner += _show_tree(dissection, dialect)
        elif not dissection.error:  # part of a value would encode as another PDU
            say([json.dumps(to_json(dissection.plain()), indent=2)])
            for remark in dissection.remarks:
                warn(f"note: {remark}")
    if errors := [str(each.error) for each in dissections + inner if each.error]:
        fail(f"undecodable: {'; '.join(errors)}")


def _show_tree(dissection: "Dissection", dialect: Dialect) -> list["Dissection"]:
    """Print a message's tree. If it is SUPL, also print the RRLP in it, and return that."""
    from rrlp_pcap.codec.decoder import dissect_rrlp
    from rrlp_pcap.report.tree import field_tree

    say(field_tree(dissection, with_error=False, dialect=dialect))
    leaves = dissection.root.leaves() if dissection.root else ()
    inner = [dissect_rrlp(leaf.value, dialect) for leaf in leaves if leaf.name == "rrlpPayload"]
    for each in inner:
        say(["", "The RRLP in rrlpPayload:", *field_tree(each, with_error=False, dialect=dialect)])
    return inner


def encode(
    file: Annotated[str, typer.Argument(metavar="FILE", help="JSON as decode prints it; - for standard input.")],
    type_name: TypeOption = _PDU,
    dialect: DialectOption = Dialect.STANDARD,
) -> None:
    """Encode a PDU from JSON, and print it in hex."""
    name = "standard input" if file == STANDARD_INPUT else file
    with reporting_file_faults(Path(file)):
        content = sys.stdin.buffer.read() if file == STANDARD_INPUT else Path(file).read_bytes()
    try:
        say([_encoded(value, type_name, dialect).hex() for value in _json_values(content)])
    except ValueError as error:
        fail(f"{name}: {error}")


def _json_values(content: bytes) -> Iterator[Any]:
    """Read one value after another, as `decode` prints them for several PDUs. Raises ValueError."""
    import json

    text, at = content.decode(json.detect_encoding(content)).rstrip(), 0
    while True:
        try:
            value, at = json.JSONDecoder().raw_decode(text, len(text) - len(text[at:].lstrip()))
        except (json.JSONDecodeError, RecursionError) as error:
            raise ValueError(f"not JSON as `decode --format json` prints it: {error}") from None
        yield value
        if at == len(text):
            return


def _encoded(value: Any, type_name: str, dialect: Dialect) -> bytes:
    """Encode RRLP or SUPL. A SUPL message starts with its own length, which is worked out anew."""
    from rrlp_pcap.codec import schema
    from rrlp_pcap.codec.encoder import encode_as
    from rrlp_pcap.codec.json_values import from_json

    is_supl = type_name == _PDU and isinstance(value, dict) and "sessionID" in value
    node = schema.named_type(_ULP_PDU, _ULP) if is_supl else schema.named_type(type_name, dialect.module)
    octets = encode_as(node, from_json(node, value))
    return min(len(octets), 0xFFFF).to_bytes(2) + octets[2:] if is_supl else octets


COMMANDS = (decode, encode)
