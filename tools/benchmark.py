"""Time an export to Parquet beside tshark extracting 13 fields, as whole processes in one run."""

import argparse
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from tools.benchmark_capture import dense

_FIELDS = """frame.number frame.time_epoch sccp.dlr rrlp.referenceNumber rrlp.component rrlp.satelliteID rrlp.ephemM0
rrlp.ephemE rrlp.ephemAF0 rrlp.cNo rrlp.doppler rrlp.wholeChips rrlp.fracChips"""


def measure(command: list[str]) -> tuple[float, float]:
    """Wall time in seconds, and peak memory in MB."""
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{' '.join(command)} ended with status {process.returncode}")
    return time.perf_counter() - started, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def compare(capture: Path, scratch: Path, runs: int) -> None:
    fields = [f"-e{field}" for field in _FIELDS.split()]
    commands = {
        "tshark": ["tshark", "-n", "-r", str(capture), "-Y", "rrlp", "-T", "fields", *fields],
        "rrlp-pcap": [sys.executable, "-m", "rrlp_pcap", "export", str(capture), "-o", str(scratch / "tables")],
    }
    rounds = [{name: measure(command) for name, command in commands.items()} for _ in range(runs)]
    print(f"{capture.name}: {capture.stat().st_size / 1e6:.0f} MB, median of {runs} runs")
    medians = {}
    for name in commands:
        seconds, megabytes = zip(*(each[name] for each in rounds), strict=True)
        medians[name] = statistics.median(seconds)
        print(f"{name:>10}: {medians[name]:6.2f} s ({min(seconds):.2f} to {max(seconds):.2f}), {max(megabytes):.0f} MB")
    print(f"{'ratio':>10}: {medians['tshark'] / medians['rrlp-pcap']:6.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("capture", nargs="?", type=Path, help="a capture of your own; else one is generated")
    parser.add_argument("--flows", type=int, default=10_000, help="in the generated capture")
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        capture = options.capture or Path(scratch, "dense.pcap")
        if not options.capture:
            with capture.open("wb") as file:
                file.writelines(dense(options.flows))
        compare(capture, Path(scratch), options.runs)


if __name__ == "__main__":
    main()
