"""The draft dialect as stock asn1tools encodes it, and random values of it."""

from functools import cache

import asn1tools

from rrlp_pcap.codec import schema
from tests.support.captures import read_pdus
from tools.asn1_modules import FOLDER


@cache
def _compiled():
    text = (FOLDER / "rrlp.asn").read_text()
    (module,) = asn1tools.parse_string(text).values()
    (draft,) = asn1tools.parse_string((FOLDER / "rel7-draft.asn").read_text()).values()
    module["types"] |= draft["types"]
    return asn1tools.compile_dict({"RRLP": module}, "uper")


def encoded(value):
    return _compiled().encode("PDU", value)


def assistance(generic, common=None):
    header = {"ganssGenericAssistDataList": [generic]} | ({"ganssCommonAssistData": common} if common else {})
    content = {"rel7-AssistanceData-Extension": {"ganss-AssistData": {"ganss-controlHeader": header}}}
    return {"referenceNumber": 1, "component": ("assistanceData", content)}


def read(*values):
    return read_pdus(*map(encoded, values), dialect="rel7-draft")


def random_value(random, node=None):
    """Without NULL additions and private extensions, which asn1tools gets wrong or takes in another form."""
    node = node or schema.named_type("PDU", "rel7-draft")
    match node:
        case schema.Sequence():
            additions = [each for each in node.additions or () if not isinstance(each.node, schema.Null)]
            members = [each for each in (*node.root, *additions) if each.name != "extensionContainer"]
            present = [each for each in members if not each.optional or random.random() < 0.7]
            return {each.name: random_value(random, each.node) for each in present}
        case schema.Choice():
            member = random.choice(node.root)
            return member.name, random_value(random, member.node)
        case schema.SequenceOf():
            return [random_value(random, node.element) for _ in range(random.randint(1, min(2, node.size.high)))]
    return _random_primitive(random, node)


def _random_primitive(random, node):
    match node:
        case schema.Integer(bounds):
            return random.randint(bounds.low, bounds.high)
        case schema.Enumerated():
            return random.choice(node.root)
        case schema.BitString(size):
            width = random.randint(size.low, size.high)
            return ((random.getrandbits(width) | 1) << -width % 8).to_bytes((width + 7) // 8), width
        case schema.OctetString(size):
            return random.randbytes(random.randint(size.low, size.high))
    return random.random() < 0.5 if isinstance(node, schema.Boolean) else None
