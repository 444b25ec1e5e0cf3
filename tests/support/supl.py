"""SUPL sessions, with ULP messages that pycrate encodes."""

from pycrate_asn1dir import ULP

from tests.support.captures import pcap, read_octets
from tools.simulation.tcp_links import SUPL_START, TcpConnection

IMSI = "001010000000001"
SET_HALF = {"setSessionID": {"sessionId": 7, "setId": ("imsi", bytes.fromhex("00010100000000f1"))}}
SLP_HALF = {"slpSessionID": {"sessionID": b"abcd", "slpId": ("fqdn", "supl.example.org")}}
CLIENT_HELLO = bytes.fromhex("160301002d010000290303") + bytes(32) + bytes.fromhex("000002c02f0100")


def ulp(name, content, session=SET_HALF | SLP_HALF, major=2, length_error=0):
    version = {"maj": major, "min": 0, "servind": 0}
    message = {"length": 0, "version": version, "sessionID": session, "message": (f"msSUPL{name}", content)}
    octets = ULP.ULP.ULP_PDU.to_uper(message)
    return (len(octets) + length_error).to_bytes(2) + octets[2:]


def pos(pdu, **options):
    return ulp("POS", {"posPayLoad": ("rrlpPayload", pdu)}, **options)


def end(status=None, **options):
    return ulp("END", {"statusCode": status} if status else {}, **options)


def position(timestamp="250312100000", longitude=1 << 20):
    digits = tuple(timestamp[at : at + 2] for at in range(0, 12, 2))
    estimate = {"latitudeSign": "north", "latitude": 1 << 22, "longitude": longitude}
    return {"position": {"timestamp": (*digits, "Z"), "positionEstimate": estimate}}


def alert(description, level=2):
    return bytes([21, 3, 3, 0, 2, level, description])


START = ulp("START", SUPL_START, SET_HALF)
RESPONSE = ulp("RESPONSE", {"posMethod": "agpsSETbased"})
POS_INIT = ulp("POSINIT", SUPL_START)
SET_UP = [(START, True), (RESPONSE, False), (POS_INIT, True)]


def frames_of(*steps, host=21, port=7275):
    """A step is some octets or TCP flags, and whether the handset sends them."""
    connection = TcpConnection(host, port)
    return connection.open() + [
        connection.segment(b"", uplink, each) if isinstance(each, str) else connection.segment(each, uplink)
        for each, uplink in steps
    ]


def session(*steps, last_after_s=0, **options):
    frames = frames_of(*steps, **options)
    seconds = [index / 100 for index in range(len(frames))]
    return read_octets(pcap(frames, seconds=[*seconds[:-1], seconds[-1] + last_after_s]))
