"""Finds and runs Wireshark's programs, which its installers for Windows and macOS do not put on the PATH."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

_MACOS_PROGRAMS = "Applications/Wireshark.app/Contents/MacOS"
_WINDOWS_PARENTS = ("ProgramW6432", "ProgramFiles", "ProgramFiles(x86)")


def find_program(name: str) -> str | None:
    """Return the absolute path of a program such as "tshark", from the PATH or else from its usual folder."""
    found = shutil.which(name) or next((str(each) for each in _usual_paths(name) if each.is_file()), None)
    return found and str(Path(found).absolute())


def run_program(command: list[str], **options: Any) -> subprocess.CompletedProcess[str]:
    """Run a program without input, and capture its output as text. Raises OSError."""
    return subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", errors="replace", **options
    )


def no_room(error: OSError) -> str:
    """Describe a failure to write the temporary files for tshark."""
    return f"temporary files: {error.strerror or error}; set TMPDIR to a folder with room"


def _usual_paths(name: str) -> list[Path]:
    if (platform := sys.platform) == "darwin":
        return [Path(root, _MACOS_PROGRAMS, name) for root in ("/", os.path.expanduser("~"))]  # noqa: PTH111
    parents = filter(None, map(os.environ.get, _WINDOWS_PARENTS if platform == "win32" else ()))
    return [Path(parent, "Wireshark", f"{name}.exe") for parent in parents]
