"""The examples in the commands' help, and the layout of that help."""

import re
from typing import Any

from typer.core import TyperCommand

SELECTING, READING = "Selecting flows", "Reading the capture"  # the headings of the options that commands share

EXAMPLES = {
    "": (
        "lb.pcap",
        "check lb.pcap",
        "show lb.pcap --imsi 001010000000003",
        "report lb.pcap -o report.html",
        "COMMAND --help",
    ),
    "flows": ("flows lb.pcap", "flows traces/ --failed --since 10:00 --until 10:15"),
    "show": ("show lb.pcap --imsi 001010000000003", "show lb.pcap --frame 15", "show lb.pcap --flow 1 --store"),
    "table": (
        "table responses lb.pcap --failed",
        "table measurements lb.pcap --columns flow,sat,cn0_dbhz --format csv",
    ),
    "stats": ("stats traces/ --by cell", "stats traces/ --by tac --by method --format csv"),
    "decode": ("decode 42 04 08 --format json",),
    "encode": ("rrlp-pcap decode 420408 --format json | sed s/notEnoughSats/gpsAssDataMissing/ | rrlp-pcap encode -",),
    "watch": ("dumpcap -i eth0 -w - | rrlp-pcap watch -", "watch /data/ring --failed"),
    "export": ("export lb.pcap -o tables", "export lb.pcap --flow 1 --format rinex -o rinex"),
    "check": (
        "check lb.pcap",
        "check tests/ --each --fail-on failure --min-flows 1 --format junit",
        "check lb.pcap --rules lab.py",
    ),
    "explain": ("explain leap-seconds", "explain measurements"),
    "diff": ("diff lb.pcap --flow 1 --flow 3", "diff lb.pcap --imsi 001010000000003", "diff good.pcap bad.pcap"),
    "report": ("report lb.pcap -o report.html", "report traces/ --cell 1-1000 --failed"),
    "wireshark": ("wireshark lb.pcap --failed",),
    "annotate": ("annotate lb.pcap -o annotated.pcapng",),
    "extract": ("extract lb.pcap --imsi 001010000000003 -o vendor.pcapng",),
}


def examples_of(command: str) -> str:
    """Write a command's examples as a paragraph that begins with a backspace, so that it is not wrapped."""
    lines = [f"  {each}" if "| rrlp-pcap" in each else f"  rrlp-pcap {each}" for each in EXAMPLES[command]]
    return "\n".join(["\b", "Examples:", *lines])


class Command(TyperCommand):
    """Puts the shared options under their own headings, and leaves Python's types out of the arguments."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": [], SELECTING: [], READING: []}
        for parameter in self.get_params(ctx):
            if not (record := parameter.get_help_record(ctx)):
                continue
            if parameter.param_type_name == "argument":
                sections["Arguments"].append((re.sub(r" <.*>$", "", record[0]), record[1]))
            else:
                panel = getattr(parameter, "rich_help_panel", None)
                sections[panel if panel in (SELECTING, READING) else "Options"].append(record)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [piece.replace("{", "").replace("}", "") for piece in super().collect_usage_pieces(ctx)]
