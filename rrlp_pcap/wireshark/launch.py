"""Finds the Wireshark program, and makes the command that opens an annotated capture in it."""

import os
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from rrlp_pcap.inputs.keylog import read_key_log
from rrlp_pcap.wireshark import profile
from rrlp_pcap.wireshark.plugin import entry_point

_ON_MACOS = "/Applications/Wireshark.app/Contents/MacOS/Wireshark"
_SUPL_PORT = 7275


def find_wireshark() -> str | None:
    """Look on the PATH, and then in the folders of the installers for Windows and macOS, which are not on it."""
    folders = filter(None, map(os.environ.get, ("ProgramFiles", "ProgramFiles(x86)")))
    usual = [_ON_MACOS, *(str(Path(folder, "Wireshark", "Wireshark.exe")) for folder in folders)]
    return next(filter(None, map(shutil.which, ["wireshark", *usual])), None)


def preferences(dialect: str, keylog: str | None) -> list[str]:
    """Return the preferences that make Wireshark use the same dialect and keys. Raises CaptureError."""
    return [*(_key_preferences(keylog) if keylog else ()), *[f"rrlp_pcap.dialect:{dialect}"] * (dialect != "standard")]


def _key_preferences(keylog: str) -> Iterator[str]:
    """Yield one preference for a key log, and one for an RSA key, which also declares ULP in TLS on SUPL's port."""
    keys, path = read_key_log(keylog), Path(keylog).expanduser().absolute()
    if keys:
        yield f"tls.keylog_file:{path}"
    if keys.rsa_keys:
        # In a row of Wireshark's tables, quotes and backslashes are written as hex escapes.
        escaped = path.as_posix().replace("\\", "\\x5c").replace('"', "\\x22")
        yield f'uat:ssl_keys:"","{_SUPL_PORT}","ulp","{escaped}",""'


def command(
    program: str,
    capture: Path,
    preferences: Iterable[str],
    decode_as: Iterable[str],
    only_flows: bool,
    frame: int | None,
) -> list[str]:
    """Return the command that opens a capture at `frame`. `only_flows` hides the frames without an annotation."""
    options = [("-C", profile.NAME), ("-X", f"lua_script:{entry_point()}"), ("-r", str(capture))]
    options += [*(("-o", each) for each in preferences), *(("-d", each) for each in decode_as)]
    options += [("-Y", "rrlp_pcap.flow")] * only_flows
    options += [("-g", str(frame))] if frame else []
    return [program, *(word for option in options for word in option)]
