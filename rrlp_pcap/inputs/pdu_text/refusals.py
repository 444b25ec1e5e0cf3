"""Explains why a file cannot be read, and what to do about it."""

import re
from collections.abc import Sequence

from rrlp_pcap.inputs.pdu_text.entry import Line

NOT_A_CAPTURE = "not a pcap, a pcapng or a text with PDUs"
NOTES = "it seems to be notes and not a log; to read the PDUs that it quotes, name the file itself or give --text-form"
_TSHARK = 'use --engine tshark (engine="tshark")'
_UNPACK = "unpack it first"
_BY_START = {
    rb"%PDF": "it is a PDF; copy the hex from it into a text file",
    rb"\x89PNG|\xff\xd8\xff|GIF8": "it is a picture",
    rb"\x7fELF|MZ": "it is a program",
    rb"PAR1|SQLite format": "it is a database; save the PDUs as CSV",
    rb"\xd0\xcf\x11\xe0": "it is an Office document; save it as CSV or as text",
    rb"7z\xbc\xaf|Rar!": f"it is a 7z or RAR archive; {_UNPACK}",
    rb"PK\x03\x04|.{257}ustar": f"it is an archive in a pipe, in another archive or compressed again; {_UNPACK}",
}
# Text in which some digits would pass for a message.
_BY_TEXT = {
    r"RINEX VERSION / TYPE": "it is a RINEX file; give a navigation file with --nav",
    r"^(?:CLIENT_RANDOM|\w+_TRAFFIC_SECRET\w*) [0-9a-fA-F]{64} ": "it is a TLS key log; give it with --keylog",
    r"^\+-{9}\+-{15}\+-{10}\+|^Session Transcript": f"it is a trace that Wireshark opens; {_TSHARK}",
    r"^<pdml\b": "it is Wireshark's PDML; give the capture itself, or the output of tshark -x",
    r"^\{\\rtf": "it is rich text; save it as plain text",
    r'^\s*"frame\.encap_type":|"frame_frame_encap_type":': (
        "it is tshark's JSON without the octets; add -x to tshark, or give the capture itself"
    ),
    r"^Frame \d+: .*\bbytes on wire": (
        "it is Wireshark's packet details without the octets; add -x to tshark, or give the capture itself"
    ),
}


def of_binary(start: bytes) -> str:
    """Return the refusal for a binary file. It suggests tshark only if the file could be a capture."""
    for pattern, cause in _BY_START.items():
        if re.match(pattern, start, re.DOTALL):
            return f"{NOT_A_CAPTURE}: {cause}"
    if len(start) < 40:
        return f"{NOT_A_CAPTURE}, nor one whole PDU in binary; if it is a damaged one, give --text-form binary"
    return f"{NOT_A_CAPTURE}, nor one PDU in binary; if Wireshark opens it, {_TSHARK}"


def is_readme(name: str) -> bool:
    return re.search(r"(?i)(?:^|[/\\])read[-_ ]?me\b[^/\\]*$", name) is not None


def of_known_text(sample: Sequence[Line]) -> str | None:
    """Return the refusal for a text of a known kind that holds no messages, or None for any other."""
    text = "\n".join(line[:2000] for _, line in sample[:40])
    causes = (cause for pattern, cause in _BY_TEXT.items() if re.search(pattern, text, re.MULTILINE))
    return next((f"{NOT_A_CAPTURE}: {cause}" for cause in causes), None)
