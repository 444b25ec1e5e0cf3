"""Writes PDUs and times in the forms in which people bring them, with the standard library alone."""

import base64
import csv
import io
import textwrap
from datetime import timedelta, timezone

from rrlp_pcap.inputs.pdu_text.batches import open_text
from rrlp_pcap.inputs.text_choices import Stated

SPELLINGS = {
    "plain": bytes.hex,
    "upper": lambda pdu: pdu.hex().upper(),
    "spaced": lambda pdu: pdu.hex(" "),
    "colons": lambda pdu: pdu.hex(":"),
    "prefixed": lambda pdu: " ".join(f"0x{octet:02x}" for octet in pdu),
    "base64": lambda pdu: base64.b64encode(pdu).decode(),
    "bits": lambda pdu: "".join(f"{octet:08b}" for octet in pdu),
    "python": repr,
}
TIMES = {
    "iso": lambda time: time.isoformat(),
    "offset": lambda time: time.astimezone(timezone(-timedelta(hours=3, minutes=30))).isoformat(" "),
    "logging": lambda time: f"{time:%Y-%m-%d %H:%M:%S},000",
    "compact": lambda time: f"{time:%Y%m%d %H%M%S}",
    "basic": lambda time: f"{time:%Y%m%dT%H%M%SZ}",
    "dotted": lambda time: f"{time:%d.%m.%Y %H:%M:%S}",
    "us": lambda time: f"{time.month}/{time.day}/{time:%Y %I:%M:%S %p}",
    "british": lambda time: f"{time:%d/%m/%y %H:%M:%S}",
    "oracle": lambda time: f"{time:%d-%b-%Y %H:%M:%S}".upper(),
    "tshark": lambda time: f"{time:%b %d, %Y %H:%M:%S}.000000000 UTC",
    "ctime": lambda time: time.ctime(),
    "seconds": lambda time: f"{time.timestamp():.6f}",
    "milliseconds": lambda time: f"{time.timestamp():.0f}000",
    "microseconds": lambda time: f"{time.timestamp():.0f}000000",
}
LOGS = (
    "{time} {pdu}\n",
    "[{time}] INFO lcs[{number}] len={size} pdu={pdu}\n[{time}] DEBUG timer 26 started for cell 4002\n",
    "{time} smlc: RRLP message ({size} bytes): {pdu}\n",
    "{time} a message of {size} octets follows\n    {pdu}\n",
)


def dump(pdu, offset="{:04x}   ", width=16, characters="{}"):
    lines = []
    for at in range(0, len(pdu), width):
        part = pdu[at : at + width]
        shown = "".join(chr(octet) if 32 <= octet < 127 else "." for octet in part)
        lines.append(f"{offset.format(at)}{part.hex(' '):{3 * width + 2}}{characters.format(shown)}\n")
    return "".join(lines)


def _array(pdu):
    numbers = textwrap.fill(", ".join(f"0x{octet:02x}" for octet in pdu), 48)
    return f"static const unsigned char pkt[{len(pdu)}] = {{\n{numbers}\n}};\n"


BLOCKS = {
    "wireshark": lambda pdu: dump(pdu) + "\n",
    "hexdump": lambda pdu: dump(pdu, "{:08x}  ", characters="|{}|") + f"{len(pdu):08x}\n",
    "octal offsets": lambda pdu: dump(pdu, "{:07o} ", 8, "") + f"{len(pdu):07o}\n",
    "kernel": lambda pdu: dump(pdu, "rrlp: {:08x}: "),
    "no offsets": lambda pdu: dump(pdu, "") + "\n",
    "c": _array,
    "java": lambda pdu: f"{[octet - 256 * (octet > 127) for octet in pdu]}\n",
    "wrapped": lambda pdu: textwrap.fill(pdu.hex(), 32) + "\n",
    "wrapped within an octet": lambda pdu: textwrap.fill(pdu.hex(), 45) + "\n",
    "wrapped octets": lambda pdu: textwrap.fill(pdu.hex(" "), 47) + "\n",
    "basenc": lambda pdu: textwrap.fill(SPELLINGS["bits"](pdu), 76) + "\n",
    "mime": lambda pdu: base64.encodebytes(pdu).decode(),
}


def table(rows, titles, separator, quoting):
    writer = csv.DictWriter(file := io.StringIO(), list(rows[0]), delimiter=separator, quoting=quoting)
    if titles:
        writer.writeheader()
    writer.writerows(rows)
    return file.getvalue()


def entries(text, **stated):
    """What the reader finds in a text, but for its lines of other text."""
    octets = text.encode() if isinstance(text, str) else text
    found = open_text(b"", io.BytesIO(octets).read, Stated(**stated)).entries
    return [each for each in found if each.octets or each.problem]
