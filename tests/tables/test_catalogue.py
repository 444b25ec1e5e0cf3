from random import Random

import pytest

import rrlp_pcap
from rrlp_pcap.codec import schema
from rrlp_pcap.tables.catalogue import TABLES, elements
from rrlp_pcap.tables.catalogue.model import Kind
from tests.support import pycrate_oracle as pycrate
from tests.support.captures import LB, read_pdus

each_table = pytest.mark.parametrize("table", TABLES.values(), ids=list(TABLES))


def all_addresses(node, step="", parents=()):
    addresses = schema.addresses(node, step, parents)
    yield from addresses
    if isinstance(node, schema.SequenceOf):
        yield from all_addresses(node.element, "[]", addresses)
    for member in getattr(node, "members", ()):
        yield from all_addresses(member.node, member.name, addresses)


@pytest.fixture(scope="module")
def captures():
    random = Random(2)
    anything = read_pdus(*(pycrate.encoded(pycrate.random_value(random)) for _ in range(200)))
    return {"empty": read_pdus(), "sample": rrlp_pcap.read(LB), "anything": anything}


def test_every_address_in_the_catalogue_is_in_the_schema():
    named = {*elements.GPS_ELEMENTS, *elements.GANSS_ELEMENTS, *elements.COMMON_ELEMENTS, *elements.SATELLITE_FIELDS}
    for table in TABLES.values():
        named |= {*table.rows, *table.companions, *(wire.address for column in table.columns for wire in column.wire)}
    assert named <= set(all_addresses(schema.named_type("PDU")))


@each_table
def test_columns_and_dtypes_are_the_catalogues_even_when_empty(table, captures):
    for capture in captures.values():
        frame = capture.table(table.name)
        assert list(frame) == [column.name for column in table.columns]
        assert frame.dtypes.equals(captures["empty"].table(table.name).dtypes)
    typed = [column for column in table.columns if column.kind not in (Kind.TEXT, Kind.OCTETS)]
    assert [str(frame[column.name].dtype) for column in typed] == [column.kind.value for column in typed]


@pytest.mark.parametrize("table", [table for table in TABLES.values() if table.rows], ids=lambda table: table.name)
def test_random_pdus_fill_every_wire_column_in_capture_order(table, captures):
    frame = captures["anything"].table(table.name)
    assert frame.frame.is_monotonic_increasing
    assert [column.name for column in table.columns if column.wire and frame[column.name].isna().all()] == []
