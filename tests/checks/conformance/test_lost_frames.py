"""A capture that starts late, stops early or has lost frames blames nobody."""

import os
import struct

import pytest

from tests.checks.conformance.cases import findings_of, found, request
from tests.support.captures import LB, each_sample, exported, read_octets
from tests.support.pdus import location_error, measurements, position

HEADER = 24
# EVERY_FRAME=1 cuts every sample at every frame, which takes some minutes.
STRIDE = 1 if os.environ.get("EVERY_FRAME") else 11


def records(octets):
    offset = HEADER
    while offset < len(octets):
        end = offset + 16 + struct.unpack_from("<I", octets, offset + 8)[0]
        yield octets[offset:end]
        offset = end


def alarms(header, frames):
    findings = findings_of(read_octets(header + b"".join(frames)))
    return {(each.code, each.side, each.time) for each in findings if each.severity != "note"}


@each_sample
def test_a_sample_cut_or_thinned_at_any_frame_blames_nobody_anew(sample):
    octets = sample.read_bytes()
    header, frames = octets[:HEADER], list(records(octets))
    whole = alarms(header, frames)
    for at in range(1, len(frames), STRIDE):
        assert alarms(header, frames[:at]) <= whole, f"ends at {at}"
        assert alarms(header, frames[at:]) <= whole, f"starts after {at}"
        thinned = alarms(header, frames[:at] + frames[at + 1 :]) - whole
        # If one copy of a message is lost, its finding moves to the next copy.
        blamed = [
            (code, side, time)
            for code, side, time in thinned
            if side
            and not any(side == known and abs((time - at_time).total_seconds()) < 0.1 for _, known, at_time in whole)
        ]
        assert not blamed, f"lacks {at + 1}: {thinned}"


def test_an_acknowledgement_that_only_the_capture_lost_blames_nobody():
    """Frame 65 is an acknowledgement on Lb. The network goes on at once, and gives up later for another reason."""
    octets = LB.with_name("lab.pcap").read_bytes()
    header, frames = octets[:HEADER], list(records(octets))
    assert alarms(header, frames[:64] + frames[65:]) == alarms(header, frames)


def with_snapped_frame(*steps, snapped, kept=6):
    """Each PDU after its time. The capture has only the first octets of one frame."""
    octets = exported(steps[1::2], steps[::2])
    frames = list(records(octets))
    frames[snapped] = frames[snapped][:8] + struct.pack("<I", kept) + frames[snapped][12 : 16 + kept]
    return read_octets(octets[:HEADER] + b"".join(frames))


@pytest.mark.parametrize(
    ("code", "steps"),
    [
        ("unanswered", (0, request(), 2, position(), 60, request(reference=2))),
        ("unknown-reference", (0, request(), 1, request(reference=2), 2, position(2))),
        ("late-response", (0, request(), 20, request(), 22, position())),
        (
            "segment-missing",
            (0, request(), 1, measurements(segment="firstOfMany"), 2, measurements(segment="secondOfMany")),
        ),
    ],
)
def test_a_frame_known_to_be_lost_makes_it_a_note(code, steps):
    ((verdict, text, _),) = found(with_snapped_frame(*steps, snapped=1), code)
    assert verdict.startswith("note - ")
    assert text.endswith("the capture has truncated frames.")


def test_a_pdu_that_the_snap_length_cut_is_not_its_senders_fault():
    capture = with_snapped_frame(0, request(), 1, position(), snapped=1, kept=16)
    assert [verdict for verdict, *_ in found(capture, "undecodable")] == ["note - 3.1"]


def test_a_loss_elsewhere_excuses_nothing():
    capture = with_snapped_frame(0, location_error(7), 1, request(), 2, position(2), snapped=0)
    assert [verdict for verdict, *_ in found(capture, "unknown-reference")] == ["error handset 2.5.2 and 3.2"]


def test_silence_is_a_note_where_an_undecodable_pdu_may_be_the_answer():
    capture = read_octets(exported([request(), b"\x2e", request(reference=2)], [0, 1, 60]))
    assert [(each.code, each.severity) for each in findings_of(capture)] == [
        ("unanswered", "note"),
        ("undecodable", "error"),
    ]
