"""PCAP and RRC: finding them, pairing them, and reading them into the tables of RRLP."""

import subprocess
import sys
from random import Random

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pycrate_asn1dir.RRC3G import Class_definitions
from pycrate_asn1dir.RRLP import RRLP_Components
from scapy.packet import Raw

import rrlp_pcap
from rrlp_pcap import layers
from rrlp_pcap.codec.umts.headers import PCAP_MESSAGES, message_name
from rrlp_pcap.codec.umts.syntaxes import Syntax
from tests.support import pdus, umts
from tests.support import pycrate_oracle as pycrate
from tests.support.captures import AS_LB, LB, ROOT, losses, needs_wireshark, read_frames, read_pdus, rows, tshark
from tests.support.ganss import assert_row
from tests.support.umts import read_umts
from tools.simulation import links
from tools.simulation import umts_messages as messages
from tools.simulation import umts_values as values
from tools.simulation.umts import Iupc, Rrc

SAMPLE = ROOT / "captures" / "umts.pcap"
IMSI = "001010000000007"
DOWN, UP = "rrc.dl.dcch", "rrc.ul.dcch"
POINT = {"latitudeSign": "south", "latitude": 2**22, "longitude": -(2**21)}
FIX = (18, "UE-PositionEstimate", ("point", {"geographicalCoordinates": POINT}))
GPS_TABLES = "reference_time ephemeris almanac acquisition corrections ionosphere utc_model integrity"
ERROR = {"ue-positioning-Error": {"errorReason": "notEnoughGPS-Satellites"}}


def random_header(random):
    """Without what only RRLP can say."""
    header = pycrate.random_value(random, RRLP_Components.ControlHeader)
    header.pop("refLocation", None)
    for holder in (header.get("referenceTime", {}), header.get("acquisAssist", {}).get("timeRelation", {})):
        holder.pop("gsmTime", None)
    for each in header.get("acquisAssist", {}).get("acquisList", ()):
        each.get("addionalDoppler", {"dopplerUncertainty": 0})["dopplerUncertainty"] %= 5
    header.get("dgpsCorrections", {"status": 0})["status"] %= 6
    return header or {"realTimeIntegrity": [1]}


@settings(max_examples=15, deadline=None)
@given(st.integers(0, 2**32))
def test_the_same_assistance_gives_the_same_tables_in_rrlp_pcap_and_rrc(seed):
    header = random_header(Random(seed))
    in_rrlp = read_pdus(pdus.assistance(header=header))
    in_pcap = read_umts(("pcap", messages.information(values.assistance(header, in_rrc=False))))
    in_rrc = read_umts((DOWN, messages.delivery(values.assistance(header, in_rrc=True))))
    # RRC has a step of its own for the Doppler rate.
    own = ["data_id", "for_sib", "doppler_rate_hz_s", "doppler_rate_m_s2"]
    assert list(in_pcap.acquisition.doppler_rate_hz_s) == pytest.approx(
        list(in_rrlp.acquisition.doppler_rate_hz_s), nan_ok=True
    )
    for name in GPS_TABLES.split():
        for capture in (in_pcap, in_rrc):
            tables = (each.table(name).drop(columns=own, errors="ignore") for each in (in_rrlp, capture))
            pd.testing.assert_frame_equal(*tables, obj=name, rtol=1e-12, atol=1e-15 * (name == "acquisition"))


@pytest.fixture(scope="module")
def sample():
    return rrlp_pcap.read(SAMPLE)


def test_sample_has_flows_procedures_and_timelines(sample):
    assert rows(sample.flows, "carrier", "imsi", "outcome", "cause") == [
        ("rrc", "001010000000001", "measurements", None),
        ("rrc", "001010000000002", "location_error", "assistanceDataMissing"),
        ("iupc", "001010000000003", "position", None),
    ]
    assert rows(sample.procedures, "outcome") == [
        "delivered",
        "measurements",
        "location_error",
        "delivered",
        "position",
    ]
    assert rows(sample.flow(1).assistance, "element", "acknowledged")[-2:] == [
        ("ionosphere", None),
        ("acquisition", True),
    ]
    assert rows(sample.responses, "sats", "requested")[:2] == [
        (0, "ionosphere,ephemeris,reference_location,reference_time"),
        (7, None),
    ]
    assert_row(sample.requests, method_type="msAssisted", accuracy_m=10 * (1.1**19 - 1))
    assert rows(sample.positions, "source") == ["network"]
    assert len(sample.flow(3).store().ephemeris) == 7


@needs_wireshark
def test_tshark_reads_the_same_numbers(sample):
    names = ["satID", "doppler", "wholeGPS-Chips"]
    columns = [f"{protocol}.{name.replace('-', '_')}" for name in names for protocol in ("rrc", "pcap")]
    dissected = tshark(SAMPLE, ["frame.number", *columns], *AS_LB)
    for index, name in enumerate(names):
        expected = [
            (int(row[0][0]), int(each)) for row in dissected for each in row[1 + 2 * index] + row[2 + 2 * index]
        ]
        assert rows(sample.fields[sample.fields.path.str.endswith(f".{name}")], "frame", "value") == expected


def test_message_names_are_pycrates():
    assert set(PCAP_MESSAGES.values()) == {each._name for each in umts.PCAP_MESSAGES}
    for syntax, width in ((Syntax.DL_DCCH, 5), (Syntax.UL_DCCH, 5), (Syntax.DL_CCCH, 3), (Syntax.UL_CCCH, 2)):
        for index, name in enumerate(getattr(Class_definitions, f"{syntax.name}_MessageType")._cont):
            plain, protected = (index << 7 - width).to_bytes(1), (1 << 47 | index << 11 - width).to_bytes(6)
            assert message_name(plain, syntax) == message_name(protected, syntax) in (name, None)


def test_shapes_have_steps_of_two_degrees_and_velocities_their_sign():
    ellipse = {"uncertaintySemi-major": 20, "uncertaintySemi-minor": 1, "orientationOfMajorAxis": 45}
    shape = {
        "geographicalCoordinates": POINT,
        "uncertaintyEllipse": ellipse,
        "uncertaintyAltitude": 1,
        "confidence": 68,
    }
    shape["altitudeAndDirection"] = {"directionOfAltitude": "depth", "altitude": 30}
    velocity = {
        "horizontalSpeedAndBearing": {"bearing": 359, "horizontalSpeed": 36},
        "verticalVelocity": {"verticalSpeed": 18, "verticalSpeedDirection": "downward"},
    }
    answer = messages.pcap(
        "PositionCalculationResponse",
        [(18, "UE-PositionEstimate", ("pointWithAltitudeAndUncertaintyEllipsoid", shape))],
        [(42, "VelocityEstimate", ("horizontalWithVerticalVelocity", velocity))],
    )
    fix = {"referenceTime": ("gps-ReferenceTimeOnly", 295_218_500), "positionEstimate": ("ellipsoidPoint", POINT)}
    capture = read_umts(("pcap", answer), (UP, messages.report({"ue-positioning-PositionEstimateInfo": fix})))
    assert_row(capture.positions, lat_deg=-45, lon_deg=-45, height_m=-30, orientation_deg=90, semi_minor_m=1.0)
    assert_row(capture.positions, 1, source="handset", shape="point", gps_week=2357, gps_tow_s=295_218.5)
    assert_row(capture.velocities, speed_m_s=10.0, bearing_deg=359, climb_m_s=-5.0)


def test_validity_periods_of_pcap_and_of_rrcs_later_extension():
    satellites = [{"satelliteID": n, "iode": 1, "udre": 0, "pseudoRangeCor": 0, "rangeRateCor": 0} for n in (3, 4)]
    header = {"dgpsCorrections": {"gpsTOW": 0, "status": 0, "satList": satellites}}
    period = {"udreGrowthRate": "growth-4", "udreValidityTime": "val-160sec"}
    data = values.assistance(header, in_rrc=False)
    extension = messages.pcap_extensions((118, "DGNSS-ValidityPeriod", period))
    data["dgpsCorrections"]["dgps-CorrectionSatInfoList"][1]["iE-Extensions"] = extension
    later = {"ue-positioning-GPS-DGPS-Corrections": {"dgps-CorrectionSatInfoList": [{}, period]}}
    chain = {"assistanceDataDelivery-v920ext": {"ue-positioning-GPS-AssistanceData-v920ext": later}}
    for inner, own in (("v920", "v860"), ("v860", "v770"), ("v770", "v4b0")):
        chain = {f"assistanceDataDelivery-{own}ext": {}, f"{inner}NonCriticalExtension": chain}
    chain = {"assistanceDataDelivery-v3a0ext": {}, "laterNonCriticalExtensions": {"v4b0NonCriticalExtensions": chain}}
    in_rrc = messages.delivery(values.assistance(header, in_rrc=True), v3a0NonCriticalExtensions=chain)
    table = read_umts(("pcap", messages.information(data)), (DOWN, in_rrc)).corrections
    assert rows(table, "sat", "validity_s", "udre_at_validity_m") == [("G04", None, None), ("G05", 160, 4)] * 2


def test_information_type_is_a_request_for_assistance():
    held = {"gps-Week": 309, "gps-TOE": 82, "t-TOE-limit": 2, "satRelatedDataList": [{"satID": 4, "iode": 17}]}
    wanted = [
        ("referenceTime", 0),
        ("navigationModel", {"transmissionTOWIndicator": "requested", "navModelAdditionalData": held}),
    ]
    requests = [
        messages.pcap(
            "InformationExchangeInitiationRequest", [(4, "InformationExchangeID", 1), (9, "InformationType", each)]
        )
        for each in (("explicitInformation", wanted), ("implicitInformation", "ue-based"))
    ]
    table = read_umts(*(("pcap", each) for each in requests)).assistance_requests
    assert_row(
        table,
        requested="reference_time,ephemeris",
        held_sats="G05",
        held_iodes="17",
        toe_s=295_200,
        transmission_tow=True,
    )
    assert rows(table, "for_method") == [None, "msBased"]


def test_global_health_has_a_row_for_each_satellite():
    subframe_4 = "1001" + "0000" * 31 + "00" + "000000" * 7 + "111111" + "0000"
    subframe_5 = "1" * 16 + "000000" + "000010" + "000000" * 22 + "1" * 22
    data = values.assistance({"almanac": pycrate.random_value(Random(1), RRLP_Components.Almanac)}, in_rrc=True)
    data["ue-positioning-GPS-Almanac"]["sv-GlobalHealth"] = (int(subframe_4 + subframe_5, 2), 364)
    table = read_umts((DOWN, messages.delivery(data))).global_health
    assert rows(table[table.health > 0], "sat", "flagged") == [("G02", "signals"), ("G32", "navigation data,signals")]
    assert rows(table, "anti_spoof", "configuration") == [(True, 1)] + [(False, 0)] * 31


def test_no_bad_satellites_clears_the_store():
    lists = [("badSatellites", [4]), ("noBadSatellites", 0)]
    capture = read_umts(*(("pcap", messages.information({"gps-RealTime-Integrity": each})) for each in lists))
    assert (capture.store(at=1).bad_satellites, capture.store().bad_satellites) == (["G05"], [])


def unit_data(association, pdu, uplink, ssn=249):
    address = layers.SCCPAddress(ssn=ssn)
    return association.frame(layers.SCCPUnitData(called=address, calling=address) / Raw(pdu), uplink)


def test_connectionless_flows_are_told_apart_by_nodes_and_transaction():
    one, other = links.Association(11), links.Association(12)
    cause = (1, "Cause", ("radioNetwork", "position-calculation-error-invalid-GPS-measured-results"))

    def request(transaction):
        return messages.pcap("PositionCalculationRequest", [FIX], [messages.pcap_imsi(IMSI)], transaction)

    capture = read_frames(
        [
            unit_data(one, request(5), True),
            unit_data(one, request(300), True),
            unit_data(other, request(5), True),
            unit_data(one, messages.pcap("PositionCalculationFailure", [cause], transaction=300), False),
            unit_data(one, messages.pcap("PositionCalculationResponse", [FIX], transaction=5), False),
            unit_data(one, request(5), True),
        ]
    )
    assert rows(capture.messages, "flow", "reference", "answers") == [
        (1, 5, None),
        (2, 300, None),
        (3, 5, None),
        (2, 300, 2),
        (1, 5, 1),
        (4, 5, None),
    ]
    assert rows(capture.flows, "outcome", "imsi")[:2] == [("position", IMSI), ("location_error", IMSI)]
    assert capture.flows.cause[1] == capture.responses.error_reason[0] == cause[2][1]


def test_a_request_with_only_extensions_is_recognised():
    request = messages.pcap("PositionCalculationRequest", [], [(24, "HorizontalAccuracyCode", 1)])
    assert_row(read_frames([unit_data(links.Association(11), request, True)]).requests, accuracy_m=1.0)


def test_ranap_with_a_header_like_pcaps_is_left_alone():
    release = bytes.fromhex("000100 8008 00 0001 0004 40 01 22")
    assert len(read_frames([unit_data(links.Association(11), release, True, ssn=142)]).messages) == 0


def test_a_lost_segment_costs_only_its_message_even_on_a_connection_from_before_the_capture():
    link = Iupc(links.Association(11), IMSI, 1, 2)
    almanac = pycrate.random_value(Random(1), RRLP_Components.Almanac)
    long = messages.information(
        values.assistance({"almanac": almanac | {"almanacList": almanac["almanacList"][:1] * 20}}, False)
    )
    first, second = link.send(long, False), link.send(long, False)
    capture = read_frames([*first[:-1], *second])
    assert (len(capture.almanac), rows(capture.flows, "carrier")) == (20, ["iupc"])
    assert [reason for reason, _, _ in losses(capture)] == ["incomplete"]


def test_a_server_asks_the_handset_within_an_initiation():
    kind = (28, "RequestType", {"event": "direct", "reportArea": "geographical-area", "horizontalaccuracyCode": 1})
    method = (34, "PositioningMethod", {"additionalMethodType": "ue-based", "selectedPositionMethod": "gPS"})
    estimate = {"referenceTimeChoice": ("gps-ReferenceTimeOnly", 0), "ue-positionEstimate": FIX[2]}
    link = Iupc(links.Association(11), IMSI, 1, 2)
    capture = read_frames(
        [
            *link.open(),
            *link.send(messages.pcap("PositionInitiationRequest", [kind]), True),
            *link.send(messages.pcap("PositionActivationRequest", [method], transaction=2), False),
            *link.send(
                messages.pcap("PositionActivationResponse", [(45, "UE-PositionEstimateInfo", estimate)], transaction=2),
                True,
            ),
            *link.send(messages.pcap("PositionInitiationResponse", [FIX]), False),
        ]
    )
    assert rows(capture.messages, "direction", "answers") == [
        ("uplink", None),
        ("downlink", None),
        ("uplink", 2),
        ("downlink", 1),
    ]
    assert rows(capture.procedures, "outcome", "latency_s") == [("position", 3)]
    assert rows(capture.positions, "source") == ["handset", "network"]


def test_only_rrc_about_positioning_is_a_message():
    other = messages.rrc("UL_DCCH", "measurementReport", {"measurementIdentity": 10})
    integrity = {"integrityCheckInfo": {"messageAuthenticationCode": (7, 32), "rrc-MessageSequenceNumber": 1}}
    results = {"measurementIdentity": 10, "additionalMeasuredResults": [("ue-positioning-MeasuredResults", ERROR)]}
    capture = read_umts(
        (DOWN, messages.control()),
        (UP, other),
        (UP, messages.rrc("UL_DCCH", "measurementReport", results, **integrity)),
    )
    assert rows(capture.messages, "frame", "protocol", "answers") == [(1, "rrc", None), (3, "rrc", 1)]
    assert_row(capture.responses, outcome="location_error", error_reason="notEnoughGPS-Satellites", latency_s=2)
    assert rows(capture.skipped, "reason", "first_frame") == [("no_rrlp", 2)]


@pytest.mark.parametrize(("transaction", "outcome"), [(1, "aborted"), (2, "incomplete")])
def test_a_refused_measurement_aborts_the_flow(transaction, outcome):
    refusal = {"rrc-TransactionIdentifier": transaction, "failureCause": ("unsupportedMeasurement", 0)}
    capture = read_umts((DOWN, messages.control()), (UP, messages.rrc("UL_DCCH", "measurementControlFailure", refusal)))
    assert rows(capture.flows, "outcome") == [outcome]
    assert rows(capture.events, "cause") == ["unsupportedMeasurement"] * (transaction == 1)


def test_rrc_and_rrlp_share_a_capture_and_a_bad_message_costs_only_itself():
    logger, rrc = links.Logger(20, IMSI), Rrc(21, IMSI)
    good = messages.delivery(values.assistance({"realTimeIntegrity": [1, 2, 3]}, in_rrc=True))
    frames = [
        rrc.send(good[:3], False),
        logger.send(pdus.assistance(), False),
        rrc.send(messages.control()[:3], False),
        rrc.send(good, False),
    ]
    capture = read_frames([frame for (frame,) in frames])
    assert rows(capture.integrity, "flow", "sat") == [(2, "G02"), (1, "G02"), (1, "G03"), (1, "G04")]
    assert capture.messages.error[0].startswith("component.assistanceDataDelivery: pycrate: ")
    assert losses(capture) == [("malformed", 1, 3)]


def run(program):
    return subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout


def test_pycrate_is_loaded_only_for_umts_and_its_absence_gives_a_hint():
    reading = "import rrlp_pcap; capture = rrlp_pcap.read({!r}); list(map(capture.arrow, capture.table_names)); "
    assert run(f"import sys; {reading.format(str(LB))} print('pycrate_asn1rt' in sys.modules)") == "False\n"
    hidden = f"import sys; sys.modules['pycrate_asn1dir'] = None; {reading.format(str(SAMPLE))}"
    assert run(hidden + "print(capture.arrow('skipped')['detail'].to_pylist())").count("pip install pycrate") == 2
