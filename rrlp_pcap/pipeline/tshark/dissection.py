"""Runs tshark on a file, directly for the frames' times and through pyshark for their fields."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from decimal import Decimal

from rrlp_pcap.inputs.errors import CaptureError
from rrlp_pcap.pipeline.tshark.programs import find_program, run_program

Fields = list[tuple[str, str]]  # names and values, in the order of the frame

# tshark needs these to tell connections apart and to find all the RRLP that it can. The user's settings override them.
_DECODE_AS = {"sccp.ssn==250": "bssap_le", "sccp.ssn==252": "bssap_le"}
_PREFERENCES = {"sccp.trace_sccp": "TRUE", "tcp.reassemble_out_of_order": "TRUE"}


@dataclass(frozen=True)
class Settings:
    decode_as: Mapping[str, str]
    preferences: Mapping[str, str]

    def options(self) -> list[str]:
        rules = [f"-d{selector},{protocol}" for selector, protocol in (_DECODE_AS | dict(self.decode_as)).items()]
        return rules + [f"-o{name}:{value}" for name, value in (_PREFERENCES | dict(self.preferences)).items()]


def frame_times(path: str, name: str, settings: Settings) -> tuple[list[int | None], str | None]:
    """Return every frame's time in nanoseconds, and tshark's error message if it stopped early.

    This is a run of its own because pyshark sees only the filtered frames, and can miss that tshark failed.
    """
    if (tshark := find_program("tshark")) is None:
        raise CaptureError("the tshark engine needs tshark, which is not installed or not on the PATH")
    command = [tshark, "-n", "-r", path, *settings.options(), "-T", "fields", "-e", "frame.time_epoch"]
    try:
        result = run_program(command)
    except OSError as error:
        raise CaptureError(f"{tshark}: {error.strerror}") from error
    complaint = next((line for line in result.stderr.splitlines() if line.startswith("tshark: ")), "tshark failed")
    if result.returncode and not result.stdout:
        raise CaptureError(f"{name}: {complaint}")
    times = [int(Decimal(line) * 10**9) if line else None for line in result.stdout.splitlines()]
    return times, complaint if result.returncode else None


def dissect(path: str, settings: Settings, frames: int, display_filter: str, wanted: frozenset[str]) -> list[Fields]:
    """Return the wanted fields of each frame that passes the filter, among the first `frames` of the file."""
    try:
        from rrlp_pcap.pipeline.tshark.ordered_capture import ordered_fields
    except ImportError:
        raise CaptureError("the tshark engine needs pyshark: pip install pyshark") from None
    options = [*settings.options(), "-c", str(frames)]  # tshark then stops before any damage
    # pyshark runs an event loop, which it cannot do in a thread that already has one running, as in Jupyter.
    with ThreadPoolExecutor(max_workers=1) as worker:
        return worker.submit(ordered_fields, path, display_filter, options, wanted).result() if frames else []
