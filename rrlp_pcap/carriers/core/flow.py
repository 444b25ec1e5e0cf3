"""Describes a flow apart from its messages, and lists the interfaces."""

from dataclasses import dataclass

from rrlp_pcap.carriers.core.connections import Cell

GB_BSSGP, GB_LLC = "Gb (BSSGP)", "Gb (LLC)"
INTERFACES = {"lb": "Lb", "lb_or_a": "Lb or A", "a": "A", "abis": "Abis", "um": "Um", "supl": "SUPL", "iupc": "Iupc"}
INTERFACES |= {"rrc": "Uu"}
# The interfaces that one RRLP message can cross, from the node that asks to the handset.
PATH = ("Lb", "Lb or A", "A", GB_BSSGP, GB_LLC, "Abis", "Um")


@dataclass(slots=True)
class Flow:
    """One subscriber's connection on one interface. `number` and `call` count from 1 in the whole capture.

    Flows with the same `group` may hold copies of one another's messages. A group is one call, unless a flow
    outlasts an attempt and so meets the flows of the next.
    """

    carrier: str
    link: str
    interface: str | None
    imsi: str | None
    imei: str | None
    msisdn: str | None
    cell: Cell | None
    server: str | None
    method: str | None
    number: int
    call: int
    group: int
    is_one_way: bool = False  # its other direction may be in the capture, but cannot be told from that of others
