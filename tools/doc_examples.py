"""Rewrite the output that the documentation shows under each `$ rrlp-pcap` command. Run it in the checkout's root."""

import re
import shlex
import sys
from pathlib import Path

from typer.testing import CliRunner

from rrlp_pcap.cli.commands import app

EXAMPLE = re.compile(r"^\$ rrlp-pcap (.*?)\n(.*?)(?=\n\$ |```)", re.DOTALL | re.MULTILINE)


def printed_by(command: str) -> str:
    return CliRunner().invoke(app, shlex.split(command), env={"COLUMNS": "120"}).stdout


if __name__ == "__main__":
    for page in map(Path, sys.argv[1:] or ["README.md", *map(str, Path("docs").glob("*.md"))]):
        text = page.read_text(encoding="utf-8")
        page.write_text(EXAMPLE.sub(lambda found: f"$ rrlp-pcap {found[1]}\n{printed_by(found[1])}", text), "utf-8")
