"""Decodes a UMTS message to a tree of fields, shaped like an RRLP PDU so that the same tables can read it.

- The root has a `component`, whose alternative is the message, and a `referenceNumber`, which is PCAP's
  transaction or RRC's measurement identity.
- Type names start with `UMTS-` and lose their release suffix, so one address serves both protocols and all releases.
- PCAP's lists of elements and extensions are spread out as members, named after their types.
- A shape or velocity gains a member `ts23032`, with the octets that RRLP would send for it.
- A direct transfer gains a member `decipheringKeys`, if its NAS message has them.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

from rrlp_pcap.codec import schema
from rrlp_pcap.codec.decoder import Dissection, Field
from rrlp_pcap.codec.faults import DecodeFault
from rrlp_pcap.codec.notation import bits_octets
from rrlp_pcap.codec.umts.headers import message_name
from rrlp_pcap.codec.umts.keys import keys_in
from rrlp_pcap.codec.umts.syntaxes import Syntax, members_named, pycrate_value, top_type
from rrlp_pcap.codec.umts.ts23032 import TRANSCRIPTIONS

PREFIX = "UMTS-"
ROOT = schema.Sequence((), None, type_names=("PDU",))
_COMPONENT = schema.Choice((), None)
_UNREAD = schema.Sequence((), None)
_KEYS = schema.Sequence((), None, type_names=(f"{PREFIX}DecipheringKeys",))
_ANY = schema.Range(-(2**63), 2**63 - 1)
_INTEGER, _OCTETS = schema.Integer(_ANY), schema.Opaque()
# By pycrate's name of the kind of type. These nodes have no members, since the tree of fields has them.
_NODES: dict[str, schema.Node] = {
    "SEQUENCE": _UNREAD,
    "CHOICE": _COMPONENT,
    "SEQUENCE OF": schema.SequenceOf(_ANY, _UNREAD),
    "INTEGER": _INTEGER,
    "BIT STRING": schema.BitString(_ANY),
    "BOOLEAN": schema.Boolean(),
}
_CONTAINERS = ("protocolIEs", "protocolExtensions", "iE-Extensions", "ie-Extensions")
_REFERENCES = ("shortTID", "longTID", "measurementIdentity")
_RELEASE = re.compile(r"-r\d+$")


def dissect_umts(octets: bytes, syntax: Syntax) -> Dissection:
    """Dissect a message. pycrate gives no bit offsets, and no fields at all of a message that does not decode."""
    name = message_name(octets, syntax) or "unknown"
    root, component = Field("", ROOT), Field("component", _COMPONENT)
    root.children.append(component)
    try:
        value = pycrate_value(octets, syntax)
        component.children.append(_field(name, *_message(top_type(syntax), value, syntax)))
    except ValueError as error:
        component.children = [Field(name, _UNREAD)]
        return Dissection(root, DecodeFault(None, f"component.{name}", str(error)), [])
    if keys := keys_in(value):
        members = [Field(key, _INTEGER if isinstance(each, int) else _OCTETS, each) for key, each in keys.items()]
        component.children[0].children.append(Field("decipheringKeys", _KEYS, children=members))
    if (reference := next(members_named(value, *_REFERENCES), None)) is not None:
        root.children.insert(0, Field("referenceNumber", _INTEGER, reference))
    return Dissection(root, None, [])


def _message(top: Any, value: Any, syntax: Syntax) -> tuple[Any, Any]:
    """Return the type and value of the message inside its envelope."""
    if syntax is Syntax.SIB_15:
        return top, value
    if syntax is not Syntax.PCAP:
        name, content = value["message"]
        return top._cont["message"]._cont[name], content
    kind, envelope = value
    name, content = envelope["value"]
    if isinstance(content, bytes):
        raise ValueError("pycrate: the contents are not those of the procedure")
    return top._cont[kind]._cont["value"]._get_val_obj(name), content


def _field(name: str, type_: Any, value: Any) -> Field:
    if isinstance(value, bytes) or (isinstance(value, str) and type_.TYPE != "ENUMERATED"):
        return Field(name, _node(type_, as_octets=True), value if isinstance(value, bytes) else value.encode())
    if type_.TYPE in ("OPEN_TYPE", "BIT STRING", "OCTET STRING") and isinstance(value[0], str):
        inner_name, inner = value
        if isinstance(inner, bytes) and inner_name.startswith("_unk"):
            return Field(name, _OCTETS, inner)
        return _field(name, type_._get_val_obj(inner_name) if type_.TYPE == "OPEN_TYPE" else type_._const_cont, inner)
    decoded = Field(name, _node(type_))
    match type_.TYPE:
        case "SEQUENCE" | "CHOICE":
            decoded.children = list(_members(type_, value if isinstance(value, dict) else dict([value])))
        case "SEQUENCE OF":
            decoded.children = [_field(f"[{index}]", type_._cont, each) for index, each in enumerate(value)]
        case "BIT STRING":
            decoded.value = bits_octets(*value), value[1]
        case "INTEGER" | "BOOLEAN" | "ENUMERATED":
            decoded.value = value
    for type_name in decoded.node.type_names:
        if type_name in TRANSCRIPTIONS and not decoded.node.is_leaf:
            rrlp_type, to_octets = TRANSCRIPTIONS[type_name]
            decoded.children.append(Field("ts23032", rrlp_type, to_octets(value)))
            break
    return decoded


def _members(type_: Any, members: dict[str, Any]) -> Iterator[Field]:
    for name, value in members.items():
        if name not in type_._cont:
            yield Field(f"{schema.UNKNOWN_PREFIX}{name.rpartition('_')[2]}", _OCTETS, value)
        elif name in _CONTAINERS:
            for element in value:
                holder = "value" if "value" in element else "extensionValue"
                is_known = not element[holder][0].startswith("_unk")
                label = element[holder][0] if is_known else f"{schema.UNKNOWN_PREFIX}{element['id']}"
                yield _field(label, type_._cont[name]._cont._cont[holder], element[holder])
        else:
            yield _field(name, type_._cont[name], value)


# pycrate's types compare by identity, and live as long as their module.
@cache
def _node(type_: Any, as_octets: bool = False) -> schema.Node:
    """Return the schema node that stands for a pycrate type."""
    names = tuple(dict.fromkeys(PREFIX + _RELEASE.sub("", name) for name in _type_names(type_)))
    if as_octets:
        return schema.Opaque(type_names=names)
    if type_.TYPE == "ENUMERATED":
        return schema.Enumerated(tuple(type_._cont), None, type_names=names)
    return replace(_NODES.get(type_.TYPE, schema.Null()), type_names=names)


def _type_names(type_: Any) -> Iterator[str]:
    """Yield the names of a type and of the types that it refers to. A member's name is left out."""
    while type_ is not None:
        if type_._name[0].isupper() and type_._name not in ("Value", "Extension"):
            yield type_._name
        type_ = type_._tr if type_._typeref is not None else None
