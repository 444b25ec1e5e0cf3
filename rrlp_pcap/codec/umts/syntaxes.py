"""The top-level types of UMTS in pycrate. Its modules take seconds to load, so each is loaded on first use."""

from collections.abc import Iterator
from enum import StrEnum
from importlib import import_module
from importlib.util import find_spec
from threading import Lock
from typing import Any

INSTALL_HINT = "to read it, pip install pycrate"
_LONGEST_CAUSE = 200
_IN_USE = Lock()  # a pycrate type holds the value that it last decoded


class Syntax(StrEnum):
    """A top-level type, named as Wireshark names its dissector."""

    PCAP = "pcap"
    DL_DCCH = "rrc.dl.dcch"
    UL_DCCH = "rrc.ul.dcch"
    DL_CCCH = "rrc.dl.ccch"
    UL_CCCH = "rrc.ul.ccch"
    SIB_15 = "rrc.si.sib15"

    @property
    def protocol(self) -> str:
        return self.partition(".")[0]


SIB_15_NAME = "sysInfoType15"


def syntax_of(protocol: str, component: str | None, is_uplink: bool) -> Syntax:
    """Return the syntax of a UMTS message, given its columns in the table `messages`."""
    if protocol == Syntax.PCAP:
        return Syntax.PCAP
    return Syntax.SIB_15 if component == SIB_15_NAME else Syntax.UL_DCCH if is_uplink else Syntax.DL_DCCH


def is_installed() -> bool:
    return find_spec("pycrate_asn1dir") is not None


def top_type(syntax: Syntax) -> Any:
    if syntax is Syntax.PCAP:
        return import_module("pycrate_asn1dir.PCAP").PCAP_PDU_Descriptions.PCAP_PDU
    if syntax is Syntax.SIB_15:
        return import_module("pycrate_asn1dir.RRC3G").InformationElements.SysInfoType15
    return getattr(import_module("pycrate_asn1dir.RRC3G").Class_definitions, f"{syntax.name}_Message")


def pycrate_value(octets: bytes, syntax: Syntax) -> Any:
    """Decode a message with pycrate. Raise ValueError, with pycrate's own words, if the octets do not decode."""
    top = top_type(syntax)
    with _IN_USE:
        try:
            (top.from_aper if syntax is Syntax.PCAP else top.from_uper)(octets)
        except Exception as error:  # pycrate raises many kinds on damaged input
            raise ValueError(f"pycrate: {error}"[:_LONGEST_CAUSE]) from None
        return top()


def members_named(value: Any, *names: str) -> Iterator[Any]:
    """Yield the values, at any depth, of the members, alternatives and open types that have one of these names."""
    return (inner for name, inner in members_of(value) if name in names)


def members_of(value: Any) -> Iterator[tuple[str, Any]]:
    """Yield every value inside a pycrate value with its name, in wire order."""
    match value:
        case dict():
            members = list(value.items())
        case (str(name), inner) if isinstance(value, tuple):
            members = [(name, inner)]
        case list():
            members = [("", element) for element in value]
        case _:
            return
    for name, inner in members:
        yield name, inner
        yield from members_of(inner)
