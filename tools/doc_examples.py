"""Rewrite the output that the documentation shows under each `$ rrlp-pcap` command. Run it in the checkout's root."""

import re
import shlex
import sys
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from typer.testing import CliRunner

from rrlp_pcap.cli.commands import app

_SAMPLES = Path(__file__).parents[1] / "captures"
EXAMPLE = re.compile(r"^\$ rrlp-pcap (.*?)\n(.*?)(?=\n\$ |```)", re.DOTALL | re.MULTILINE)


def printed_by(command: str) -> str:
    with beside_the_samples():
        return CliRunner().invoke(app, shlex.split(command), env={"COLUMNS": "120"}).stdout


@contextmanager
def beside_the_samples() -> Iterator[None]:
    """Work in a temporary folder that has `captures/`, so that an example can write files."""
    with TemporaryDirectory() as folder, chdir(folder):
        Path("captures").symlink_to(_SAMPLES)
        yield


if __name__ == "__main__":
    for page in map(Path, sys.argv[1:] or ["README.md", *map(str, Path("docs").glob("*.md"))]):
        text = page.read_text(encoding="utf-8")
        page.write_text(EXAMPLE.sub(lambda found: f"$ rrlp-pcap {found[1]}\n{printed_by(found[1])}", text), "utf-8")
