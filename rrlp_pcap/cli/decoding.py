"""The commands that work on one PDU."""

import sys
from typing import Annotated

import typer

from rrlp_pcap.cli.inputs import STANDARD_INPUT, DialectOption
from rrlp_pcap.cli.terminal import fail, say
from rrlp_pcap.codec.dialects import Dialect


def decode(
    hex_digits: Annotated[list[str], typer.Argument(metavar="HEX", help="The octets; - for standard input.")],
    type_name: Annotated[str, typer.Option("--type", metavar="NAME", help="The ASN.1 type to read.")] = "PDU",
    bit_offset: Annotated[int, typer.Option(metavar="N", help="How many bits into the octets it starts.")] = 0,
    dialect: DialectOption = Dialect.STANDARD,
) -> None:
    """Decode a PDU, or part of one, to a field tree."""
    from rrlp_pcap.codec.decoder import dissect_rrlp
    from rrlp_pcap.report.tree import field_tree

    try:
        dissection = dissect_rrlp(octets_from_words(hex_digits), dialect, type_name, bit_offset)
    except ValueError as error:
        fail(str(error))
    say(field_tree(dissection, with_error=False, dialect=dialect))
    if dissection.error:
        fail(f"undecodable: {dissection.error}")


def octets_from_words(words: list[str]) -> bytes:
    from rrlp_pcap.inputs.hextext import octets_from_hex

    return octets_from_hex(sys.stdin.read() if words == [STANDARD_INPUT] else " ".join(words))


COMMANDS = (decode,)
