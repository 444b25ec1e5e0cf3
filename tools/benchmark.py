"""Time rrlp-pcap beside its peers, as whole processes in one run, and print the tables of docs/benchmark.md."""

import argparse
import compileall
import shutil
import statistics
import subprocess
import sys
from collections.abc import Iterable, Iterator
from importlib.util import find_spec
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import rrlp_pcap
from tools.benchmark_process import Cost, measure


class Case(NamedTuple):
    """pyshark reads only the `share` of the frames, as it would take many minutes."""

    title: str
    flows: int
    share: float


CASES = {
    "dense": Case("Dense Lb", 10_000, 0.01),
    "sparse": Case("Sparse SIGTRAN", 760, 0.1),
    "supl": Case("SUPL", 10_000, 0.01),
    "um": Case("Um", 10_000, 0.01),
    "gb": Case("Gb", 10_000, 0.1),
}
_PYCRATE_PDUS = 10_000
_FIELDS = """frame.number frame.time_epoch sccp.dlr rrlp.referenceNumber rrlp.component rrlp.satelliteID rrlp.ephemM0
rrlp.ephemE rrlp.ephemAF0 rrlp.cNo rrlp.doppler rrlp.wholeChips rrlp.fracChips"""
_OURS, _PEERS = [sys.executable, "-m", "rrlp_pcap"], [sys.executable, "-m", "tools.benchmark_peers"]
_PCAP_HEADER = 24


class Benchmark:
    """What takes memory is left to other processes, since a child's peak starts at its parent's."""

    def __init__(self, scratch: Path, options: argparse.Namespace) -> None:
        self._scratch = scratch
        self._options = options
        self._tables = scratch / "tables"

    def speeds(self, names: list[str]) -> Iterator[str]:
        peers = [each for each in ("pyshark", "pycrate") if self._options.peers]
        yield from _heading("Capture", "MB", "Frames", "PDUs", "rrlp-pcap", "tshark", "Times as fast", *peers)
        for name in names:
            capture = self._capture(name)
            ours, theirs = self._in_turn(self._export(capture), _tshark(capture))
            share = [str(CASES[name].share), str(_PYCRATE_PDUS)]
            frames, pdus = map(int, _output([*_PEERS, "prepare", str(capture), str(self._tables), *share]).split())
            found = "" if (lines := theirs[0].lines) == pdus else f", RRLP in {lines:,} frames"
            cells = [CASES[name].title, f"{capture.stat().st_size / 1e6:.0f}", f"{frames:,}", f"{pdus:,}"]
            cells += [_summary(ours), _summary(theirs) + found, f"{_median(theirs) / _median(ours):.1f}"]
            shares = {"pyshark": CASES[name].share, "pycrate": min(_PYCRATE_PDUS / max(pdus, 1), 1)}
            yield _row([*cells, *(self._peer(peer, shares[peer]) for peer in peers)])

    def start_up(self) -> Iterator[str]:
        yield from _heading("Command", "Time")
        commands = (["--help"], ["decode", "40027950"])
        for command, costs in zip(commands, self._in_turn(*(_OURS + each for each in commands)), strict=True):
            yield _row([f"`rrlp-pcap {' '.join(command)}`", _summary(costs)])

    def commands(self) -> Iterator[str]:
        dense, sample = self._capture("dense"), str(Path(__file__).parents[1] / "captures" / "failed.pcap")
        show, flows = [*_OURS, "show", str(dense), "--flow", "1"], [*_OURS, "flows", sample]
        report = [*_OURS, "report", sample, "-o", str(self._scratch / "report.html")]
        yield from _heading("Command", "Time", "Beside", "Time", "Ratio")
        for (title, command), (other_title, other) in (
            (("`show --flow 1`, dense", show), ("tshark", _tshark(dense))),
            (("`flows`, a sample", flows), ("`report`", report)),
        ):
            one, two = self._in_turn(command, other)
            yield _row([title, _summary(one), other_title, _summary(two), f"{_median(two) / _median(one):.1f}"])

    def growth(self) -> Iterator[str]:
        once, tenfold = self._capture("dense"), self._scratch / "tenfold.pcap"
        _repeat(once, tenfold, 10)
        yield from _heading(
            "Command", *(f"{each.stat().st_size / 1e6:.0f} MB" for each in (once, tenfold)), "Times as long"
        )
        for name, command in (("export", self._export), ("check", lambda capture: [*_OURS, "check", str(capture)])):
            small, large = self._in_turn(command(once), command(tenfold))
            yield _row([f"`{name}`", _summary(small), _summary(large), f"{_median(large) / _median(small):.1f}"])

    def _capture(self, name: str) -> Path:
        if name == "dense" and self._options.capture:
            return self._options.capture
        if not (path := self._scratch / f"{name}.pcap").exists():
            flows = max(round(CASES[name].flows * self._options.scale), 1)
            _output([sys.executable, "-m", "tools.benchmark_capture", name, str(flows), str(path)])
        return path

    def _export(self, capture: Path) -> list[str]:
        return [*_OURS, "export", str(capture), "--format", "parquet", "-o", str(self._tables)]

    def _in_turn(self, *commands: list[str]) -> list[list[Cost]]:
        """So that a change in the machine's load falls on all alike."""
        rounds = [
            [measure(command, (0, 1) if "check" in command else (0,)) for command in commands]
            for _ in range(self._options.runs)
        ]
        return [list(costs) for costs in zip(*rounds, strict=True)]

    def _peer(self, name: str, share: float) -> str:
        """Its time for the whole: its start-up once, and the rest in proportion."""
        if find_spec({"pycrate": "pycrate_asn1dir"}.get(name, name)) is None:
            return "not installed"
        idle, busy = (measure([*_PEERS, name, str(self._tables / f"{each}.{name}")]) for each in ("none", "share"))
        return f"{idle.seconds + max(busy.seconds - idle.seconds, 0) / share:.0f} s, from {share:.0%}"


def _tshark(capture: Path) -> list[str]:
    return [
        "tshark",
        "-n",
        "-r",
        str(capture),
        "-Y",
        "rrlp",
        "-T",
        "fields",
        *(f"-e{each}" for each in _FIELDS.split()),
    ]


def _repeat(source: Path, target: Path, times: int) -> None:
    with source.open("rb") as capture, target.open("wb") as copies:
        is_pcapng = capture.read(4) == b"\n\r\r\n"  # whose sections may simply follow one another
        for copy in range(times):
            capture.seek(_PCAP_HEADER if copy and not is_pcapng else 0)
            shutil.copyfileobj(capture, copies)


def _output(command: list[str]) -> str:
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def _median(costs: list[Cost]) -> float:
    return statistics.median(cost.seconds for cost in costs)


def _summary(costs: list[Cost]) -> str:
    times, digits = [cost.seconds for cost in costs], 2 if _median(costs) < 3 else 1
    spread = f" ({min(times):.{digits}f} to {max(times):.{digits}f})" if costs[1:] else ""
    return f"{_median(costs):.{digits}f} s{spread}, {max(cost.megabytes for cost in costs):.0f} MB"


def _row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _heading(*titles: str) -> list[str]:
    return ["", _row(titles), "|---" * len(titles) + "|"]


def main() -> None:
    usual = [*CASES, "commands", "start-up"]
    parser = argparse.ArgumentParser(prog="python -m tools.benchmark", description=__doc__)
    parser.add_argument("capture", nargs="?", type=Path, help="an uncompressed capture, in place of the dense one")
    parser.add_argument("--case", action="append", choices=[*usual, "growth"], help="only this; may be repeated")
    parser.add_argument("--growth", action="store_true", help="also export and check ten times the dense capture")
    parser.add_argument("--no-peers", dest="peers", action="store_false", help="leave out pyshark and pycrate")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--scale", type=float, default=1, help="of the generated captures")
    options = parser.parse_args()
    chosen = (options.case or usual) + ["growth"] * options.growth
    compileall.compile_dir(Path(rrlp_pcap.__file__).parent, quiet=1)  # as pip does when it installs
    with TemporaryDirectory() as scratch:
        benchmark, speeds = Benchmark(Path(scratch), options), [name for name in CASES if name in chosen]
        tables = [benchmark.speeds(speeds)] if speeds else []
        others = {"commands": benchmark.commands, "start-up": benchmark.start_up, "growth": benchmark.growth}
        tables += [each() for name, each in others.items() if name in chosen]
        for line in chain.from_iterable(tables):
            print(line, flush=True)


if __name__ == "__main__":
    main()
