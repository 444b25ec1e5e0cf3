"""Where the Lua plugin is, and where Wireshark looks for it."""

import os
import sys
from pathlib import Path

NAME = "rrlp_pcap.lua"
_SLOT = "local bundled = {}"


def entry_point() -> Path:
    """A wheel has the folder beside this module, and a checkout at its top."""
    here = Path(__file__).resolve().parent
    return (here if (here / "dissector").is_dir() else here.parent.parent) / "dissector" / NAME


def as_one_file() -> str:
    """The plugin with its modules inside it. Wireshark's releases load a folder in different ways, but a file alike."""
    entry = entry_point()
    modules = "".join(
        f'\nbundled["{path.stem}"] = function(...)\n{path.read_text(encoding="utf-8")}end\n'
        for path in sorted(entry.with_name("modules").glob("*.lua"))
    )
    before, slot, after = entry.read_text(encoding="utf-8").partition(_SLOT)
    remark, _, after = after.partition("\n")
    return f"{before}{slot}{remark}\n{modules}{after}"


def personal_folder() -> Path:
    """The folder that About Wireshark lists as Personal Lua Plugins (Wireshark User's Guide, B.4)."""
    if sys.platform != "win32":
        return Path.home() / ".local" / "lib" / "wireshark" / "plugins"
    if portable := os.environ.get("WIRESHARK_APPDATA"):
        return Path(portable, "plugins")
    return Path(os.environ.get("APPDATA") or Path.home() / "AppData" / "Roaming", "Wireshark", "plugins")
