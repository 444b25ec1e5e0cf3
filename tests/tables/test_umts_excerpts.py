"""Ciphering (TS 25.331, 13.4.28a), the transmission TOW (TS 25.453, 9.2.2.22), and where RRC differs from PCAP."""

import io

import pytest
from pycrate_asn1dir import RRC3G, SS

from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.export.captures.pdus import write_pdus
from rrlp_pcap.report.frame import dissection_of, frame_fields
from rrlp_pcap.report.grid import records
from rrlp_pcap.report.html.masking import Masked
from rrlp_pcap.report.tree import field_tree
from tests.support.captures import read_octets, rows
from tests.support.ganss import assert_row
from tests.support.umts import read_umts
from tools.simulation import umts_messages

CURRENT, NEXT = "11223344556677", "8899aabbccddee"
SHAPE = dict.fromkeys(
    ("latitude", "longitude", "altitude", "uncertaintySemiMajor", "uncertaintySemiMinor", "orientationMajorAxis"), 1
) | {"latitudeSign": "north", "altitudeDirection": "height", "uncertaintyAltitude": 1, "confidence": 68}
IONOSPHERE = {f"{name}{order}": (1, 8) for name in ("alfa", "beta") for order in range(4)}


def element(tag, contents):
    return bytes([tag, len(contents)]) + contents


def transfer(header="8b2a1c", operation=115):
    """A RELEASE COMPLETE, or another message with this header, that has the result of an LCS-MOLR."""
    result = SS.SS_DataTypes.LCS_MOLRRes
    result.set_val({"decipheringKeys": bytes.fromhex("01" + CURRENT + NEXT)})
    component = element(0xA2, b"\2\1\1" + element(0x30, bytes([2, 1, operation]) + result.to_ber()))
    nas = bytes.fromhex(header) + bytes([len(component)]) + component
    content = {"rrc-TransactionIdentifier": 0, "cn-DomainIdentity": "cs-domain", "nas-Message": nas}
    message = ("r3", {"downlinkDirectTransfer-r3": content})
    return "rrc.dl.dcch", umts_messages.rrc("DL_DCCH", "downlinkDirectTransfer", message)


def block_15(serial_number):
    block = RRC3G.InformationElements.SysInfoType15
    values = {
        "CipherParameters": {"cipheringKeyFlag": (1, 1), "cipheringSerialNumber": serial_number},
        "ReferenceLocation": {"ellipsoidPointAltitudeEllipsoide": SHAPE},
        "ReferenceTime": {"gps-Week": 309, "gps-tow-1msec": 295_218_000},
    }
    block.set_val({f"ue-positioning-GPS-{name}": value for name, value in values.items()})
    return "rrc.si.sib15", bytes(block.to_uper())


def delivery(assistance):
    content = {"rrc-TransactionIdentifier": 0, "ue-positioning-GPS-AssistanceData": assistance}
    message = ("r3", {"assistanceDataDelivery-r3": content})
    return "rrc.dl.dcch", umts_messages.rrc("DL_DCCH", "assistanceDataDelivery", message)


@pytest.mark.parametrize("header", ["8b2a1c", "8b3a", "8b2a0802e0901c", "fb883a"])
def test_the_store_has_the_keys_and_the_latest_ciphering_information(header):
    capture = read_umts(block_15(7), transfer(header), block_15(8))
    store = capture.store()
    assert rows(store.ciphering, "key_flag", "serial_number") == [(1, 8)]
    assert rows(store.deciphering_keys, "key_flag", "current_key", "next_key") == [(1, CURRENT, NEXT)]
    assert_row(store.reference_time, system="gps", gps_tow_s=295_218)
    assert any("cipheringSerialNumber: 7" in line for line in frame_fields(capture, 1))


def test_other_direct_transfers_are_not_messages():
    assert len(read_umts(transfer(operation=116), transfer("832a1c")).messages) == 0


def test_keys_are_masked_as_identities_are():
    (message,) = records(read_umts(transfer()).polars("messages"))
    dissection = dissection_of(message, Dialect.STANDARD)
    assert CURRENT in "".join(field_tree(dissection))
    assert Masked([]).octets(message["pdu"], dissection) is None
    assert not [line for line in field_tree(dissection) if CURRENT in line or NEXT in line]


def test_an_extract_has_the_broadcast_and_not_the_keys():
    left_out = write_pdus(read_umts(block_15(7), transfer())._run.traffic(), {1}, written := io.BytesIO())
    alone = read_octets(written.getvalue())
    assert (left_out, len(alone.flows), len(alone.ciphering), len(alone.deciphering_keys)) == ([2], 1, 1, 0)


def test_the_transmission_tow_is_asked_for_by_item():
    items = [
        ("utcModel", "not-Requested"),
        ("navigationModel", "requested"),
        ("almanacAndSatelliteHealthSIB", "requested"),
    ]
    explicit = [(name, {"transmissionTOWIndicator": value}) for name, value in items]
    elements = [(9, "InformationType", ("explicitInformation", explicit))]
    table = read_umts(
        ("pcap", umts_messages.pcap("InformationExchangeInitiationRequest", elements))
    ).assistance_requests
    assert_row(table, requested="utc_model,ephemeris,almanac", transmission_tow=True, almanac_for_sib=True)
    assert_row(table, transmission_tow_for="ephemeris,almanac")


def test_the_transmission_tow_is_returned_for_the_items_that_can_have_one():
    data = {"gps-Ionospheric-Model": IONOSPHERE, "gps-RealTime-Integrity": ("noBadSatellites", 0)}
    table = read_umts(("pcap", umts_messages.information(data | {"gps-Transmission-TOW": 295_200}))).assistance
    assert rows(table, "element", "transmission_tow_s") == [("ionosphere", 295_200), ("integrity", None)]


def test_the_doppler_rate_has_another_step_in_rrc_than_in_pcap():
    satellite = dict.fromkeys(("satID", "doppler0thOrder", "codePhase", "integerCodePhase", "gps-BitNumber"), 0)
    satellite["codePhaseSearchWindow"] = "w1"
    satellite["extraDopplerInfo"] = {"doppler1stOrder": -42, "dopplerUncertainty": "hz25"}
    in_rrc = {"gps-ReferenceTime": 0, "satelliteInformationList": [satellite]}
    in_pcap = {"gps-TOW-1msec": 0, "satelliteInformationList": [satellite]}
    capture = read_umts(
        delivery({"ue-positioning-GPS-AcquisitionAssistance": in_rrc}),
        ("pcap", umts_messages.information({"gps-AcquisitionAssistance": in_pcap})),
    )
    assert list(capture.acquisition.doppler_rate_hz_s) == pytest.approx([-0.966, -1])
    shown = [line.split("= ")[-1] for frame in (1, 2) for line in frame_fields(capture, frame) if "1stOrder" in line]
    assert shown == ["-0.966 Hz/s", "-1 Hz/s"]


def test_a_new_model_that_is_left_out_replaces_nothing():
    listed = [{"satID": 1, "satelliteStatus": "ns-NN-U"}]
    capture = read_umts(delivery({"ue-positioning-GPS-NavigationModel": {"navigationModelSatInfoList": listed}}))
    assert (len(capture.ephemeris), len(capture.store().ephemeris)) == (1, 0)
