import pytest

from rrlp_pcap.checks import conformance


@pytest.fixture
def only_physics(monkeypatch):
    """Leave out the rules of conformance, whose findings these tests do not look at, and the tables that they need."""
    monkeypatch.setattr(conformance, "GROUPS", {})
