"""Captures of UMTS messages, random ones, and the addresses that pycrate's types have."""

import re
import struct

from pycrate_asn1dir import PCAP, RRC3G

from tests.support.captures import pcap, read_octets

PCAP_MESSAGES = [
    each[kind]._tr
    for group in ("root", "ext")
    for each in getattr(PCAP.PCAP_PDU_Descriptions.PCAP_ELEMENTARY_PROCEDURES._val, group) or ()
    for kind in ("InitiatingMessage", "SuccessfulOutcome", "UnsuccessfulOutcome")
    if kind in each and each["procedureCode"] != 7
]
RRC_MESSAGES = [
    getattr(RRC3G.PDU_definitions, name)
    for name in ("AssistanceDataDelivery", "MeasurementControl", "MeasurementReport")
]
_CONTAINERS = ("protocolIEs", "protocolExtensions", "iE-Extensions", "ie-Extensions")


def exported_frame(dissector, pdu):
    name = dissector.encode().ljust(12, b"\0")
    return struct.pack(">HH", 12, len(name)) + name + bytes(4) + pdu


def read_umts(*messages, seconds=None):
    """Each message is the name of its dissector, and its octets."""
    return read_octets(pcap([exported_frame(*each) for each in messages], 252, seconds))


def elements_of(container):
    """The ID, name and type of each element that a PCAP container may hold."""
    holder = "value" if "value" in container._cont._cont else "extensionValue"
    table = container._cont._cont[holder]._const_tab._val
    for each in [*(table.root or ()), *(table.ext or ())]:
        type_ = each.get("Value") or each.get("Extension")
        yield each["id"], type_._tr._name, type_


def named_types():
    """The types that the positioning messages can reach, by the names that the catalogue gives them."""
    named, seen, waiting = {}, set(), [*PCAP_MESSAGES, *RRC_MESSAGES, RRC3G.InformationElements.SysInfoType15]
    while waiting:
        if id(type_ := waiting.pop()) not in seen:
            seen.add(id(type_))
            for name in _names(type_):
                named.setdefault(name, []).append(type_)
            waiting += [member for _, member in _members(type_)]
    return named


def types_at(named, address):
    """The pycrate types that an address of the catalogue names."""
    name, *steps = address.removesuffix(".ts23032").replace("[]", ".[]").split(".")
    found = named.get(name, [])
    for step in steps:
        found = [member for type_ in found for label, member in _members(type_) if label == step]
    return found


def _names(type_):
    while type_ is not None:
        if type_._name[0].isupper():
            yield "UMTS-" + re.sub(r"-r\d+$", "", type_._name)
        type_ = type_._tr if type_._typeref is not None else None


def _members(type_):
    if type_.TYPE == "SEQUENCE OF":
        yield "[]", type_._cont
    elif type_.TYPE in ("SEQUENCE", "CHOICE"):
        for name, member in type_._cont.items():
            if name in _CONTAINERS:
                yield from ((label, inner) for _, label, inner in elements_of(member))
            else:
                yield name, member


def random_value(random, type_):
    """Where there is a choice, it leans towards positioning with GPS."""
    match type_.TYPE:
        case "SEQUENCE":
            members = {name: member for name, member in type_._cont.items() if _is_sent(random, name, member)}
            values = {
                name: _random_elements(random, member) if name in _CONTAINERS else random_value(random, member)
                for name, member in members.items()
            }
            return {name: value for name, value in values.items() if value != [] or not members[name]._opt}
        case "CHOICE":
            names = [name for name in type_._cont if "positioning" in name.lower()]
            name = random.choice(names or [name for name in type_._cont if not name.startswith("extension-")])
            return name, random_value(random, type_._cont[name])
        case "SEQUENCE OF":
            return [random_value(random, type_._cont) for _ in range(_size(random, type_))]
    return _random_primitive(random, type_)


def _is_sent(random, name, member):
    if not member._opt and member._def is None:
        return True
    return not re.search("(?i)ganss|otdoa|add-ext|Container", name) and random.random() < 0.75


def _random_elements(random, container):
    holder = "value" if "value" in container._cont._cont else "extensionValue"
    return [
        {"id": number, "criticality": "ignore", holder: (name, random_value(random, type_))}
        for number, name, type_ in elements_of(container)
        if not re.search("(?i)ganss|tdoa|cellid|addpos|critical", name) and random.random() < 0.75
    ]


def _size(random, type_):
    sizes = type_._const_sz.root[0] if type_._const_sz else 1
    return sizes if isinstance(sizes, int) else random.randint(sizes.lb, min(sizes.ub or 2, sizes.lb + 2))


def _random_primitive(random, type_):
    match type_.TYPE:
        case "INTEGER":
            bounds = type_._const_val.root[0] if type_._const_val else 0
            return bounds if isinstance(bounds, int) else random.randint(bounds.lb, bounds.ub)
        case "ENUMERATED":
            return random.choice(list(type_._cont))
        case "BIT STRING":
            size = _size(random, type_)
            return random.getrandbits(size), size
        case "OCTET STRING":
            return random.randbytes(_size(random, type_))
    return {"BOOLEAN": random.random() < 0.5, "UTCTime": ("25", "03", "12", "10", "00", "00", "Z")}.get(type_.TYPE, 0)
