from random import Random

import pytest

import rrlp_pcap
from rrlp_pcap.codec import schema
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.tables.catalogue import TABLES, UNSCALED, WORKING_TABLES
from rrlp_pcap.tables.catalogue.conversions import Constant, Reads
from rrlp_pcap.tables.catalogue.model import Kind
from rrlp_pcap.tables.catalogue.timelines import BARE_ELEMENTS
from rrlp_pcap.tables.procedures.facts import MEANINGS
from tests.support import draft, umts
from tests.support import pycrate_oracle as pycrate
from tests.support.captures import LB, read_pdus
from tests.tables.test_umts_excerpts import block_15, transfer
from tools.simulation import umts_messages

ALL_TABLES = (*TABLES.values(), *WORKING_TABLES)
WIRES = [wire for table in ALL_TABLES for column in table.all_columns for wire in column.wire]
each_table = pytest.mark.parametrize("table", TABLES.values(), ids=list(TABLES))


def places(node, step="", parents=()):
    """Each place in the schema, with its addresses."""
    addresses = schema.addresses(node, step, parents)
    yield node, addresses
    if isinstance(node, schema.SequenceOf):
        yield from places(node.element, "[]", addresses)
    for member in getattr(node, "members", ()):
        yield from places(member.node, member.name, addresses)


def named_addresses():
    named = {*UNSCALED, *BARE_ELEMENTS, *(each for addresses in MEANINGS.values() for each in addresses)}
    named |= {each.replace("[0]", "[]") for wire in WIRES for each in (wire.address, wire.when) if each}
    for table in ALL_TABLES:
        named |= {*table.rows, *table.unless, *(companion.address for companion in table.companions)}
    return named


def random_umts(random):
    def pcap(message):
        value = umts.random_value(random, message)
        elements = (
            [(each["id"], *each[holder]) for each in value.get(container, ())]
            for container, holder in (("protocolIEs", "value"), ("protocolExtensions", "extensionValue"))
        )
        return "pcap", umts_messages.pcap(message._name, *elements)

    def rrc(message):
        channel = "UL_DCCH" if message._name == "MeasurementReport" else "DL_DCCH"
        name = message._name[0].lower() + message._name[1:]
        return f"rrc.{channel[:2].lower()}.dcch", umts_messages.rrc(channel, name, umts.random_value(random, message))

    known = [each for each in umts.PCAP_MESSAGES if each._name.startswith(tuple(umts_messages.PROCEDURES))]
    return umts.read_umts(*map(pcap, known * 5), *map(rrc, umts.RRC_MESSAGES * 30), block_15(1), transfer())


@pytest.fixture(scope="module")
def captures():
    random = Random(2)
    return {
        "empty": read_pdus(),
        "sample": rrlp_pcap.read(LB),
        "standard": read_pdus(*(pycrate.encoded(pycrate.random_value(random)) for _ in range(600))),
        "draft": draft.read(*(draft.random_value(random) for _ in range(100))),
        "umts": random_umts(random),
    }


@pytest.mark.parametrize("dialect", Dialect)
def test_every_leaf_is_in_the_catalogue_or_listed_as_having_no_scale(dialect):
    wires = [wire for wire in WIRES if wire.dialect in (None, dialect)]
    read = {wire.address.replace("[0]", "[]") for wire in wires if not isinstance(wire.conversion, Constant)}
    noticed = {wire.address for wire in wires}

    def is_covered(leaf, addresses):
        return not {*(noticed if isinstance(leaf, schema.Null) else read), *UNSCALED}.isdisjoint(addresses)

    leaves = [each for each in places(schema.named_type("PDU", dialect.module)) if each[0].is_leaf]
    assert len(leaves) > 900
    assert {addresses[0] for leaf, addresses in leaves if not is_covered(leaf, addresses)} == set()


def test_every_rrlp_address_is_in_the_schema():
    known = {
        address
        for dialect in Dialect
        for _, addresses in places(schema.named_type("PDU", dialect.module))
        for address in addresses
    }
    assert {each for each in named_addresses() if not each.startswith("UMTS-")} - known == set()


def test_every_umts_address_is_in_pycrates_schema_and_signed_ones_are_bit_strings():
    types = umts.named_types()
    # The keys are in a NAS message, and the dissector adds them to the tree.
    own = (each for each in named_addresses() if each.startswith("UMTS-") and "DecipheringKeys" not in each)
    assert {each for each in own if not umts.types_at(types, each)} == set()
    signed = [wire for wire in WIRES if wire.signed and wire.conversion.reads is Reads.NUMBER]
    assert {each.TYPE for wire in signed for each in umts.types_at(types, wire.address)} == {"BIT STRING"}


@each_table
def test_columns_and_dtypes_are_the_catalogues_even_when_empty(table, captures):
    for capture in captures.values():
        frame = capture.table(table.name)
        assert list(frame) == [column.name for column in table.columns]
        assert frame.dtypes.equals(captures["empty"].table(table.name).dtypes)
    typed = [column for column in table.columns if column.kind not in (Kind.TEXT, Kind.OCTETS)]
    assert [str(frame[column.name].dtype) for column in typed] == [column.kind.value for column in typed]


@pytest.mark.parametrize("table", [table for table in TABLES.values() if table.rows], ids=lambda table: table.name)
def test_random_messages_fill_every_wire_column_in_capture_order(table, captures):
    frames = [captures[name].table(table.name) for name in ("standard", "draft", "umts")]
    assert all(frame.frame.is_monotonic_increasing for frame in frames)
    wired = [column.name for column in table.columns if column.wire]
    assert [name for name in wired if all(frame[name].isna().all() for frame in frames)] == []


@pytest.mark.parametrize("name", ["standard", "draft", "umts"])
def test_random_messages_decode_and_give_a_store_and_a_timeline_of_tables(name, captures):
    capture = captures[name]
    assert capture.messages.error.isna().all()
    assert set(capture.assistance.element) <= set(TABLES)
    stores = [capture.flow(number).store() for number in capture.flows.flow[:8]]
    assert sum(len(store.table(each)) for store in stores for each in store.table_names) > 0
