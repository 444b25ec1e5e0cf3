import pytest

from tools import dissector_tables


@pytest.mark.parametrize("name", ["types.lua", "catalogue.lua"])
def test_the_plugins_tables_are_up_to_date(name):
    written = (dissector_tables.MODULES / name).read_text(encoding="utf-8")
    assert written.splitlines() == dissector_tables.modules()[name].splitlines(), "run `make generate`"
