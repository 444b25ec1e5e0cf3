"""The benchmark's other peers. Each imports only what it needs."""

import subprocess
import sys
from pathlib import Path


def prepare(capture: str, tables: str, frames_share: str, most_pdus: str) -> None:
    """Beside the exported tables, write each peer's `share` and an input with `none`. Print frames and PDUs."""
    from pyarrow.parquet import read_table

    frames = sum(read_table(Path(tables, "files.parquet"))["frames"].to_pylist())
    pdus = read_table(Path(tables, "messages.parquet"), columns=["pdu"])["pdu"]
    for name, count, chosen in (
        ("none", 1, []),
        ("share", round(frames * float(frames_share)), pdus[: int(most_pdus)]),
    ):
        target = Path(tables, f"{name}.pyshark")
        subprocess.run(["editcap", "-r", capture, str(target), f"1-{max(count, 1)}"], check=True)
        target.with_suffix(".pycrate").write_text("".join(f"{pdu.as_py().hex()}\n" for pdu in chosen))
    print(frames, len(pdus))


def pyshark(capture: str) -> None:
    from pyshark import FileCapture

    with FileCapture(capture, display_filter="rrlp", keep_packets=False) as packets:
        for packet in packets:
            print(packet.number, packet.sniff_timestamp)


def pycrate(hex_list: str) -> None:
    """It reads no captures, so it is given the PDUs."""
    from pycrate_asn1dir.RRLP import RRLP_messages

    for line in Path(hex_list).read_text().split():
        RRLP_messages.PDU.from_uper(bytes.fromhex(line))
        print(RRLP_messages.PDU()["component"][0])


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
