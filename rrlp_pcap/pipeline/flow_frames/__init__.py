"""Finds the frames that each flow is made of. An ordinary read does not keep them, so this reads the capture again."""

from rrlp_pcap.carriers.extractor import Extractor
from rrlp_pcap.carriers.supl.tls import Decrypt
from rrlp_pcap.inputs.files import Input
from rrlp_pcap.inputs.frames import BATCH_OCTETS
from rrlp_pcap.inputs.keylog import KeyLog
from rrlp_pcap.inputs.merge import merged_batches
from rrlp_pcap.pipeline.flow_frames.frames import FlowFrames
from rrlp_pcap.pipeline.flow_frames.recorder import Recorder


def trace(inputs: list[Input], keys: KeyLog, decrypt: Decrypt, batch_octets: int = BATCH_OCTETS) -> FlowFrames:
    """Read the inputs, and return the frames of their flows. `inputs` is sorted, and a frame's file indexes it."""
    recorder = Recorder()
    extractor = Extractor(keys, decrypt, recorder)
    for frames in merged_batches(inputs, batch_octets):
        extractor.feed(frames)
    recorder.store.summary = extractor.finish(inputs)
    return FlowFrames(recorder)
