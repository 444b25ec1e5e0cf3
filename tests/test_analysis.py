import pickle
import subprocess
import sys

import pandas as pd
import pytest

import rrlp_pcap
from tests.support.captures import LB


@pytest.fixture(scope="module")
def capture():
    return rrlp_pcap.read(LB)


def test_a_flow_has_the_same_tables_narrowed(capture):
    flow = capture.flow(2)
    for name in capture.table_names:
        whole = capture.table(name)
        expected = whole[whole.flow == 2].reset_index(drop=True) if "flow" in whole else whole
        if name == "calls":
            expected = expected[expected.call == flow.flows.call[0]].reset_index(drop=True)
        pd.testing.assert_frame_equal(getattr(flow, name), expected)
    assert repr(flow).endswith("flow 2: 12 messages>")


def test_a_dataframe_can_be_changed_without_harm_to_the_others():
    capture = rrlp_pcap.read(LB)
    capture.messages.loc[0, "frame"] = 999
    assert capture.flow(1).messages.frame[0] == 3


def test_mistakes_say_what_there_is(capture):
    with pytest.raises(ValueError, match="no flow 7; it has flows 1 to 6"):
        capture.flow(7)
    with pytest.raises(AttributeError, match=r"no table 'ephemerides'; did you mean ephemeris"):
        _ = capture.ephemerides
    assert "responses" in dir(capture)


def test_a_capture_can_be_pickled(capture):
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(capture)).responses, capture.responses)


def test_progress_ends_at_one():
    shares = []
    rrlp_pcap.read(LB, progress=shares.append)
    assert shares[-1] == 1


def test_every_public_name_exists():
    assert [getattr(rrlp_pcap, name).__name__ for name in rrlp_pcap.__all__] == rrlp_pcap.__all__


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import rrlp_pcap.cli", {"numpy", "pyarrow", "pandas", "scapy", "asn1tools"}),
        (f"import rrlp_pcap; rrlp_pcap.read({str(LB)!r}).arrow('responses')", {"pandas", "scapy", "asn1tools"}),
        ("import asn1tools.parser as p; p.create_grammar = None; import rrlp_pcap; rrlp_pcap.decode(b'&')", {"pandas"}),
    ],
    ids=["commands", "reading", "no ASN.1 text is parsed"],
)
def test_only_what_is_needed_is_loaded(code, unwanted):
    result = subprocess.run(
        [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"], capture_output=True, text=True, check=True
    )
    assert not unwanted & set(result.stdout.split())
