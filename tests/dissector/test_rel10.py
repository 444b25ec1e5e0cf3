"""The plugin's preference offers the dialect of Release 10, and reads Galileo's fields by it."""

import pytest

import rrlp_pcap
from tests.dissector.test_values import each_alone
from tests.support import rel10
from tests.support.captures import needs_wireshark
from tests.support.plugin import differences


@needs_wireshark
@pytest.mark.parametrize("dialect", ["rel10", "standard"])
def test_the_fields_equal_the_tables_whichever_dialect_was_sent(dialect, tmp_path):
    elements = (rel10.navigation, rel10.almanac, rel10.ionosphere)
    path = each_alone(tmp_path / "a.pcap", [element(sent) for element in elements for sent in ("rel10", "standard")])
    capture = rrlp_pcap.read(path, dialect=dialect)
    assert len(capture.almanac) > 0
    assert differences(path, capture, f"-orrlp_pcap.dialect:{dialect}") == {}
