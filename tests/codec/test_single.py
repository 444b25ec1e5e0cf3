import pickle
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rrlp_pcap import DecodeError, DecodeWarning, EncodeError, decode, encode
from tests.support import pdus
from tests.support import pycrate_oracle as pycrate


def from_bits(text):
    bits = text.replace(" ", "")
    return (int(bits, 2) << -len(bits) % 8).to_bytes((len(bits) + 7) // 8)


@settings(max_examples=150)
@given(st.integers(0))
def test_codec_agrees_with_pycrate(seed):
    value = pycrate.random_value(Random(seed))
    octets = pycrate.encoded(value)
    assert decode(octets) == value
    assert encode(value) == octets


def test_null_addition_does_not_shift_what_follows():
    extension = {"gpsTimeAssistanceMeasurementRequest": None, "gpsReferenceTimeUncertainty": 50}
    octets = pdus.request(transaction=1234, **{"rel98-MsrPosition-Req-extension": extension})
    request = decode(octets)["component"][1]
    assert request["rel98-MsrPosition-Req-extension"] == extension
    assert request["rel5-MsrPosition-Req-extension"]["extended-reference"]["transaction-ID"] == 1234
    assert encode(decode(octets)) == octets


def test_error_gives_path_offset_and_what_was_read():
    with pytest.raises(DecodeError) as caught:
        decode(pdus.measurements(sets=[[pdus.measured(4), pdus.measured(7)]])[:15])
    error = caught.value
    assert error.path == "component.msrPositionRsp.gps-MeasureInfo.gpsMsrSetList[0].gps-msrList[1].doppler"
    # 7 bits of header, 8 of the response's preamble, 2 + 1 + 24 + 4 of the set, 57 of one satellite, then 6 + 6.
    assert error.bit_offset == 115
    assert str(error) == f"{error.path} at bit 115: the data ends: 16 bits needed, 5 left"
    satellites = error.partial["component"][1]["gps-MeasureInfo"]["gpsMsrSetList"][0]["gps-msrList"]
    assert satellites == [pdus.measured(4), {"satelliteID": 7, "cNo": 40}]
    assert pickle.loads(pickle.dumps(error)).partial == error.partial


@pytest.mark.parametrize(
    ("bits", "cause"),
    [
        ("001 0 101", "component at bit 4: alternative 5 is outside 0..4"),
        ("001 1 1000000 00000001", "component at bit 4: more than 64 extensions"),
        ("001 1 0000000 11000001", "component at bit 11: a length of 16384 octets or more"),
        # A capability request needs 27 bits, so it overruns an addition that declares one octet.
        ("001 1 0000000 00000001" + "0" * 32, "smlc-code at bit 22: the data ends: 6 bits needed, 5 left"),
    ],
)
def test_errors_name_their_cause(bits, cause):
    with pytest.raises(DecodeError, match=cause):
        decode(from_bits(bits))


@pytest.mark.parametrize(
    ("bits", "component"),
    [
        ("001 1 0000101 00000001 10101011", ("unknown-extension-5", b"\xab")),
        ("001 0 100 0 0 1 0000010", ("protocolError", {"errorCause": "unknown-extension-2"})),
        (
            "001 0 100 1 0 0 000 0000001 01 00000001 10101011",
            ("protocolError", {"errorCause": "unDefined", "unknown-extension-1": b"\xab"}),
        ),
    ],
    ids=["choice", "enumerated", "sequence"],
)
def test_unknown_extensions_are_kept_reported_and_encoded_again(bits, component):
    with pytest.warns(DecodeWarning, match="unknown extension"):
        value = decode(from_bits(bits))
    assert value["component"] == component
    assert encode(value) == from_bits(bits)


@pytest.mark.parametrize(
    ("type_name", "bits", "value", "remark"),
    [
        ("MultiFrameOffset", "111111", 63, "value 63 is outside 0..51"),
        ("PositionMethod", "11", 3, "value 3 is outside 0..2"),
        ("SeqOfReferenceIdentityType", "11" + "010 0000" * 4, [("requestIndex", 1)] * 4, "size 4 is outside 1..3"),
        ("BSIC", "000001 00 11111111", 1, "at bit 8: 1 trailing octet: ff"),
    ],
)
def test_oddities_are_kept_and_reported(type_name, bits, value, remark):
    with pytest.warns(DecodeWarning, match=remark):
        assert decode(from_bits(bits), type_name) == value


def test_a_named_type_can_start_at_any_bit():
    error = decode(pdus.location_error(reason="gpsAssDataMissing"), "LocationError", bit_offset=15)
    assert error == {"locErrorReason": "gpsAssDataMissing"}


@pytest.mark.parametrize(
    ("arguments", "error", "text"),
    [
        (("4002",), TypeError, "bytes.fromhex"),
        ((b"\0", "LocationErr"), ValueError, "did you mean LocationError"),
        ((b"\0", "PDU", 9), ValueError, "outside the 8 bits"),
        ((b"",), DecodeError, "referenceNumber at bit 0"),
    ],
)
def test_mistakes_of_the_caller_are_explained(arguments, error, text):
    with pytest.raises(error, match=text):
        decode(*arguments)


@pytest.mark.parametrize(
    ("component", "text"),
    [
        (("nonsense", None), "component: 'nonsense' is not one of"),
        (("protocolError", {}), "component.protocolError: errorCause is missing"),
        (("protocolError", {"errorCause": "unDefined", "typo": 1}), "'typo' is not one of"),
        (("assistanceDataAck", 0), "expected None"),
        (("posCapabilityReq", {"extended-reference": {"smlc-code": 64, "transaction-ID": 0}}), "smlc-code: value 64"),
        (("assistanceData", {"rel5-AssistanceData-Extension": {}}), "extended-reference is missing"),
        (("assistanceData", {"gps-AssistData": {"controlHeader": {"realTimeIntegrity": []}}}), "size 0 is outside"),
        (("assistanceData", {"gps-AssistData": {"controlHeader": {"realTimeIntegrity": [1.5]}}}), r"\[0\]: expected"),
    ],
)
def test_encoder_refuses_what_the_schema_does_not_allow(component, text):
    with pytest.raises(EncodeError, match=text):
        encode({"referenceNumber": 1, "component": component})
