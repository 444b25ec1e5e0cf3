"""Locates the Lua plugin, and the folder in which Wireshark looks for it."""

import os
import sys
from pathlib import Path

NAME = "rrlp_pcap.lua"
_SLOT = "local bundled = {}"


def entry_point() -> Path:
    """Return the plugin's main file. A wheel has its folder beside this module, and a checkout at the top."""
    here = Path(__file__).resolve().parent
    return (here if (here / "dissector").is_dir() else here.parent.parent) / "dissector" / NAME


def as_one_file() -> str:
    """Return the plugin with its modules inlined, because Wireshark's releases load a folder in different ways."""
    entry = entry_point()
    modules = "".join(
        f'\nbundled["{path.stem}"] = function(...)\n{path.read_text(encoding="utf-8")}end\n'
        for path in sorted(entry.with_name("modules").glob("*.lua"))
    )
    before, slot, after = entry.read_text(encoding="utf-8").partition(_SLOT)
    remark, _, after = after.partition("\n")
    return f"{before}{slot}{remark}\n{modules}{after}"


def personal_folder() -> Path:
    """Return the folder that About Wireshark lists as Personal Lua Plugins (Wireshark User's Guide, B.4)."""
    return (windows_folder() if sys.platform == "win32" else Path.home() / ".local" / "lib" / "wireshark") / "plugins"


def windows_folder() -> Path:
    """Return the folder of a user's Wireshark files on Windows. A portable Wireshark names its own."""
    usual = Path(os.environ.get("APPDATA") or Path.home() / "AppData" / "Roaming", "Wireshark")
    return Path(os.environ.get("WIRESHARK_APPDATA") or usual)
