"""A Wireshark configuration profile with columns, colouring rules and filter buttons for the plugin's fields."""

import os
import shutil
import sys
from pathlib import Path

from rrlp_pcap.wireshark.plugin import windows_folder

NAME = "rrlp-pcap"
_HEADING = "# Written by rrlp-pcap. Wireshark drops this line when you change the file, which is then left alone.\n"
_FAILED = 'rrlp_pcap.outcome in {"location_error", "protocol_error", "aborted", "unanswered"}'
_ERROR, _WARNING = (f'rrlp_pcap.severity == "{name}"' for name in ("error", "warning"))

# The content, and the width in pixels.
_COLUMNS = {
    "No.": ("%m", 60),
    "Time": ("%t", 100),
    "Flow": ("%Cus:rrlp_pcap.flow:0:R", 50),
    "Source": ("%s", 120),
    "Destination": ("%d", 120),
    "Protocol": ("%p", 110),
    "Latency (s)": ("%Cus:rrlp_pcap.latency_s:0:R", 90),
    "Outcome": ("%Cus:rrlp_pcap.outcome:0:R", 140),
    "Info": ("%i", 1000),
}
# The filter, the background and the text colour. The first rule that matches is used.
_COLOURS = {
    "RRLP error": (_ERROR, "b44400", "ffffff"),
    "RRLP warning": (_WARNING, "ffe08a", "1c2530"),
    "RRLP failed flow": (_FAILED, "fbd5c0", "1c2530"),
    "RRLP note": ("rrlp_pcap.finding", "e3e7ec", "1c2530"),
    "RRLP message": ("rrlp_pcap.component || rrlp_pcap.procedure", "dceefa", "1c2530"),
}
_BUTTONS = {
    "RRLP": ("rrlp_pcap.component || rrlp_pcap.procedure", "Every whole positioning message"),
    "Findings": ("rrlp_pcap.finding", "The frames that show a finding"),
    "Errors": (_ERROR, "The frames that show an error"),
    "Failed flows": (_FAILED, "The first frame of each flow that failed"),
    "This flow": ("rrlp_pcap.flow == ${rrlp_pcap.flow}", "The flow of the selected frame"),
}


def folder() -> Path:
    """Return the profile's folder, within Wireshark's Personal configuration (Wireshark User's Guide, B.2)."""
    return _configuration_folder() / "profiles" / NAME


def install() -> list[Path]:
    """Write the profile's files, and return those that were kept because the user has changed them."""
    folder().mkdir(parents=True, exist_ok=True)
    kept = []
    for name, lines in _files().items():
        path = folder() / name
        if path.exists() and not path.read_bytes().startswith(_HEADING.encode()):
            kept.append(path)
        else:
            path.write_bytes((_HEADING + "".join(f"{line}\n" for line in lines)).encode())
    if not (recent := folder() / "recent").exists():  # Wireshark rewrites this one whenever it closes
        widths = ", ".join(f'"{content.removesuffix(":0:R")}", {width}' for content, width in _COLUMNS.values())
        recent.write_bytes(f"column.width: {widths}\n".encode())
    return kept


def remove() -> bool:
    """Remove the profile, and return whether it was there."""
    if was_there := folder().exists():
        shutil.rmtree(folder())
    return was_there


def _configuration_folder() -> Path:
    if chosen := os.environ.get("WIRESHARK_CONFIG_DIR"):
        return Path(chosen)
    if sys.platform == "win32":
        return windows_folder()
    current = Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config", "wireshark")
    before_version_2 = Path.home() / ".wireshark"
    return before_version_2 if before_version_2.is_dir() and not current.is_dir() else current


def _files() -> dict[str, list[str]]:
    columns = ", ".join(f'"{title}", "{content}"' for title, (content, _) in _COLUMNS.items())
    return {
        "preferences": [f"gui.column.format: {columns}"],
        "colorfilters": [f"@{name}@{rule}@{_rgb(back)}{_rgb(text)}" for name, (rule, back, text) in _COLOURS.items()],
        "dfilter_buttons": [",".join(map(_quoted, ("TRUE", name, *each))) for name, each in _BUTTONS.items()],
    }


def _rgb(colour: str) -> str:
    """Format a colour as Wireshark does, with 16 bits for each of red, green and blue."""
    return f"[{','.join(str(257 * part) for part in bytes.fromhex(colour))}]"


def _quoted(text: str) -> str:
    return '"' + text.replace('"', r"\x22") + '"'
