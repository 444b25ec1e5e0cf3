"""pycrate as a second opinion: random values from its own schema, its encoder and its decoder."""

from pycrate_asn1dir.RRLP import RRLP_messages

PDU = RRLP_messages.PDU


def encoded(value):
    """pycrate's encoding of a value in our plain form."""
    PDU.set_val(_translated(PDU, value, _TO_PYCRATE))
    return PDU.to_uper()


def decoded(octets):
    """pycrate's decoding in our plain form, or None if it refuses."""
    try:
        PDU.from_uper(octets)
        return _translated(PDU, PDU(), _FROM_PYCRATE)
    except Exception:
        return None


def random_value(random, type_=PDU):
    match type_.TYPE:
        case "SEQUENCE":
            present = [name for name, member in type_._cont.items() if not member._opt or random.random() < 0.6]
            return {name: random_value(random, type_._cont[name]) for name in present}
        case "CHOICE":
            name = random.choice(list(type_._cont))
            return name, random_value(random, type_._cont[name])
        case "SEQUENCE OF":
            return [random_value(random, type_._cont) for _ in range(random.randint(1, min(2, type_._const_sz.ub)))]
    return _random_primitive(random, type_)


def _random_primitive(random, type_):
    match type_.TYPE:
        case "INTEGER":
            low, high = type_._const_val.lb, type_._const_val.ub
            return random.choice([low, high, random.randint(low, high), random.randint(low, high)])
        case "ENUMERATED":
            return random.choice(list(type_._cont))
        case "BIT STRING":
            size = random.randint(type_._const_sz.lb, type_._const_sz.ub)
            return _bits_as_octets((random.getrandbits(size), size))
        case "OCTET STRING":
            return random.randbytes(random.randint(type_._const_sz.lb, type_._const_sz.ub))
    others = {"BOOLEAN": random.random() < 0.5, "OBJECT IDENTIFIER": "1.3.6.1.4.1.32473.7", "OPEN_TYPE": b"\x01\x02"}
    return others.get(type_.TYPE)


def _bits_as_octets(bits):
    number, size = bits
    return (number << -size % 8).to_bytes((size + 7) // 8), size


_TO_PYCRATE = {
    "NULL": lambda _: 0,
    "BIT STRING": lambda bits: (int.from_bytes(bits[0]) >> -bits[1] % 8, bits[1]),
    "OBJECT IDENTIFIER": lambda text: tuple(map(int, text.split("."))),
    "OPEN_TYPE": lambda octets: ("_unk_004", octets),
}
_FROM_PYCRATE = {
    "NULL": lambda _: None,
    "BIT STRING": _bits_as_octets,
    "OBJECT IDENTIFIER": lambda arcs: ".".join(map(str, arcs)),
    "OPEN_TYPE": lambda value: value[1],
}


def _translated(type_, value, primitives):
    match type_.TYPE:
        case "SEQUENCE":
            return {name: _translated(type_._cont[name], each, primitives) for name, each in value.items()}
        case "CHOICE":
            return value[0], _translated(type_._cont[value[0]], value[1], primitives)
        case "SEQUENCE OF":
            return [_translated(type_._cont, each, primitives) for each in value]
    return primitives.get(type_.TYPE, lambda same: same)(value)
