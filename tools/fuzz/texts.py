"""Seeds for the readers of text and of archives."""

import gzip
import io
import tarfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

_TEXTS = (
    "40027950\n420408\n",
    "0000   40 02 79 50   @.yP\n\nFrame (3 bytes):\n0000   42 04 08   B..\n",
    "0000000 0240 5079 0000 0000 0000 0000 0000 0000\n*\n0000040 0442\n0000042\n",
    "static const unsigned char pkt1[4] = {\n0x40, 0x02, /* @. */\n0x79, 0x50\n};\n[66, 4, 8]\nb'B\\x04\\x08'\n",
    "QAJ5UA==\nQgQI\n",
    "01000000 00000010 01111001 01010000\n",
    'Trace\nDate;Time;IMSI;Dir;PDU\n3/12/25;1:00 PM;001010000000001;DL;"40027950\n420408"\n',
    "time (ms),session,pdu\n45728.5,a,40027950\n45728.5001,b,420408\n",
    "7\tMar 12, 2025 10:00:00.000000000 CET\t40027950,420408\n",
    "03-12 10:00:00.123 12 34 D RRLP: imsi=001010000000001 len=4 pdu=40027950\n20250312T100002Z rx 42 04 08\n",
    "1741773600000 2210a0b0c0d0e0f00\n10203040506070809\n102\n",
    '{"frame_raw": [\n"000c000472726c700000000040027950",\n"frame.time_epoch": "1741773600.0"}\n',
    "06 38 00 04 40 02 79 50\n05 19 08 09 10 10 00 00 00 00 10\n",
    "06010000000111000f2a49000b010f19001b000440027950\n000e2a49000a011019001b0003420408\n",
    "001102000080004c00040400000003c540\n",
    '{"referenceNumber": 2, "component": {"msrPositionRsp": {"locationError": {"locErrorReason": "unDefined"}}}}',
    "B\x04\x08",
)


def texts(_: list[Path]) -> list[bytes]:
    return [each.encode() for each in _TEXTS]


def archives(_: list[Path]) -> Iterator[bytes]:
    members = {"a.txt": _TEXTS[0].encode(), f"{'long/' * 30}b.txt": _TEXTS[1].encode()}
    for method in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        with zipfile.ZipFile(file := io.BytesIO(), "w") as zipped:
            for name, content in members.items():
                zipped.writestr(zipfile.ZipInfo(name), content, method)
        yield file.getvalue()
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w") as tar:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))
    yield from (file.getvalue(), gzip.compress(file.getvalue(), mtime=0))
