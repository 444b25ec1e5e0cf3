import subprocess
import sys

from tests.support.captures import LB

SCRIPT = "import sys, rrlp_pcap; rrlp_pcap.read(sys.argv[1]); print(*sys.modules)"
OTHER_READERS = ("pdu_text.batches", "pdu_text.layers", "pdu_text.times", "unpacking", "rinex", "text", "packets")


def test_reading_a_capture_imports_no_other_reader():
    imported = set(subprocess.check_output([sys.executable, "-c", SCRIPT, LB], text=True).split())
    assert "rrlp_pcap.inputs.pcap" in imported
    assert not imported & {f"rrlp_pcap.inputs.{name}" for name in OTHER_READERS}
