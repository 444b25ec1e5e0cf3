"""Which frames each flow is made of. An ordinary read keeps none of this, so it takes a read of its own."""

from rrlp_pcap.capture.frames import BATCH_OCTETS
from rrlp_pcap.capture.inputs import Input
from rrlp_pcap.capture.keylog import KeyLog
from rrlp_pcap.capture.merge import merged_batches
from rrlp_pcap.carriers.extractor import Extractor
from rrlp_pcap.carriers.lineage.flows import Lineage
from rrlp_pcap.carriers.lineage.recorder import Recorder
from rrlp_pcap.carriers.tls import Decrypt


def trace(inputs: list[Input], keys: KeyLog, decrypt: Decrypt, batch_octets: int = BATCH_OCTETS) -> Lineage:
    """Sorts `inputs`; a frame's file is an index into that list."""
    recorder = Recorder()
    extractor = Extractor(keys, decrypt, recorder)
    for frames in merged_batches(inputs, batch_octets):
        extractor.feed(frames)
    extractor.finish(inputs)
    return Lineage(recorder)
