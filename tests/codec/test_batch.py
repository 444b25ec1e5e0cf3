from random import Random

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from rrlp_pcap.codec import schema
from rrlp_pcap.codec.batch import decode_batch
from rrlp_pcap.codec.decoder import dissect
from rrlp_pcap.codec.notation import bits_text
from tests.support import pycrate_oracle as pycrate


def sound_pdus(random, count):
    return [pycrate.encoded(pycrate.random_value(random)) for _ in range(count)]


def damaged(random, octets):
    octets = bytearray(octets)
    for _ in range(random.randrange(3)):
        octets[random.randrange(min(len(octets), random.choice([3, 20, 9999])))] ^= 1 << random.randrange(8)
    return bytes(random.choice([octets, octets, octets[: random.randrange(len(octets))], octets + b"\0\1"]))


def batch_results(pdus):
    return results_of(decode_batch(pdus))


def results_of(decoded):
    """For each PDU: its leaves by path, its error and its remarks."""
    leaves = [{} for _ in range(len(decoded))]
    for column in decoded:
        if column.node.is_leaf:
            numeric = isinstance(column.node, schema.Integer | schema.Boolean | schema.Enumerated)
            numbers = column.numbers().tolist() if numeric else [None] * len(column)
            paths = column.paths(np.arange(len(column)))
            for pdu, path, number, text in zip(column.pdu.tolist(), paths, numbers, column.texts(), strict=True):
                leaves[pdu][path] = number if text is None else text
    return [(leaves[pdu], decoded.errors.get(pdu), decoded.remarks.get(pdu, [])) for pdu in range(len(decoded))]


def leaves_of(value, path=""):
    match value:
        case dict():
            children = value.items()
        case list():
            children = [(f"[{index}]", each) for index, each in enumerate(value)]
        case (str(), _):
            children = [value]
        case tuple():
            return {path: bits_text(*value)}
        case _:
            return {path: value.hex() if isinstance(value, bytes) else value}
    return {key: leaf for name, each in children for key, leaf in leaves_of(each, schema.join_path(path, name)).items()}


def single_result(pdu):
    dissection = dissect(pdu)
    leaves = {leaf.path: leaves_of(leaf.value)[""] for leaf in dissection.root.leaves()}
    return leaves, dissection.error, dissection.remarks


def test_batch_equals_pycrate_on_every_leaf_of_the_schema():
    random = Random(1)
    values = [pycrate.random_value(random) for _ in range(1200)]
    decoded = decode_batch(list(map(pycrate.encoded, values)))
    assert results_of(decoded) == [(leaves_of(value), None, []) for value in values]
    reached = {address for column in decoded for address in column.addresses}
    assert set(own_addresses(schema.named_type("PDU"))) <= reached


def own_addresses(node, address=""):
    """Each member of each type, under the name of the type that declares it."""
    address = node.type_names[0] if node.type_names else address
    if isinstance(node, schema.SequenceOf):
        yield from own_addresses(node.element, f"{address}[]")
    for member in getattr(node, "members", ()):
        yield f"{address}.{member.name}"
        yield from own_addresses(member.node, f"{address}.{member.name}")


def test_batch_equals_single_and_pycrate_on_damaged_input():
    random = Random(2)
    pdus = [damaged(random, pdu) for pdu in sound_pdus(random, 300) for _ in range(4)]
    for pdu, result in zip(pdus, batch_results(pdus), strict=True):
        assert result == single_result(pdu)
        leaves, error, remarks = result
        if not error and not remarks and not any("extId" in path for path in leaves):
            assert leaves == leaves_of(pycrate.decoded(pdu))


@given(st.lists(st.binary(max_size=40), max_size=60))
def test_batch_equals_single_on_noise(pdus):
    assert batch_results(pdus) == list(map(single_result, pdus))


@settings(max_examples=8)
@given(st.integers(0), st.lists(st.binary(max_size=30), min_size=6, max_size=6))
def test_a_bad_pdu_never_disturbs_its_neighbours(seed, noise):
    random = Random(seed)
    sound = sound_pdus(random, 6)
    mixed = [each for good, bad in zip(sound, noise, strict=True) for each in (good[:-1], good, bad)]
    assert batch_results(mixed)[1::3] == batch_results(sound)


def test_no_integer_is_wider_than_the_batch_decoder_can_gather():
    def widths(node):
        inner = (
            [node.element] if isinstance(node, schema.SequenceOf) else [m.node for m in getattr(node, "members", ())]
        )
        return [node.fixed_width] if isinstance(node, schema.Integer) else [w for each in inner for w in widths(each)]

    assert max(widths(schema.named_type("PDU"))) == 33
