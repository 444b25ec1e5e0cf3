"""RRLP (3GPP TS 44.031) from packet captures to call flows and pandas timelines.

    capture = rrlp_pcap.read("lb.pcap")
    capture.verdict                        # such as "3 of 6 flows failed"
    capture.select(failed=True).findings   # a DataFrame that says why

`help(rrlp_pcap.Capture)` has what a capture offers.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from rrlp_pcap.version import __version__ as __version__

if TYPE_CHECKING:
    from rrlp_pcap.api import Capture, read
    from rrlp_pcap.checks.own_rules import clear_rules, load_rules, rule
    from rrlp_pcap.codec.decoder import decode
    from rrlp_pcap.codec.encoder import encode
    from rrlp_pcap.codec.faults import DecodeError, DecodeWarning, EncodeError
    from rrlp_pcap.export.tables import export_tables
    from rrlp_pcap.inputs.errors import CaptureError, CaptureWarning
    from rrlp_pcap.tables.evaluation import corrected_almanac, corrections_at
    from rrlp_pcap.tables.store import Store

__all__ = [
    "Capture",
    "CaptureError",
    "CaptureWarning",
    "DecodeError",
    "DecodeWarning",
    "EncodeError",
    "Store",
    "clear_rules",
    "corrected_almanac",
    "corrections_at",
    "decode",
    "encode",
    "export_tables",
    "load_rules",
    "read",
    "rule",
]

# Imported on first use, so that a command loads only what it needs.
_HOMES = {
    "Capture": "api",
    "read": "api",
    "rule": "checks.own_rules",
    "load_rules": "checks.own_rules",
    "clear_rules": "checks.own_rules",
    "CaptureError": "inputs.errors",
    "CaptureWarning": "inputs.errors",
    "decode": "codec.decoder",
    "encode": "codec.encoder",
    "DecodeError": "codec.faults",
    "DecodeWarning": "codec.faults",
    "EncodeError": "codec.faults",
    "export_tables": "export.tables",
    "Store": "tables.store",
    "corrected_almanac": "tables.evaluation",
    "corrections_at": "tables.evaluation",
}


if not TYPE_CHECKING:  # a type checker would otherwise accept any name

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
