"""A lab's capture: the same subscribers on A, Abis and Um at once."""

from functools import partial

from scapy.packet import Raw

from rrlp_pcap import layers
from rrlp_pcap.layers import BSSMAPElement
from tests.support.captures import pcap, read_octets
from tools.simulation import links
from tools.simulation.tcp_links import Abis, TcpConnection

ONE, TWO = "001010000000001", "001010000000002"
HOP_S = {"a": 0.0, "abis": 0.01, "um": 0.3}  # how long a message takes from the core to each


def with_length(value):
    return bytes([len(value)]) + value


def tmsi(number):
    return b"\xf4" + number.to_bytes(4)


def paging_response(identity):
    return layers.GSMLayer3(bytes.fromhex("062700035359a6") + with_length(identity))


def application_information(pdu):
    return Raw(b"\x06\x38\x00" + with_length(pdu))


class DtapA(links.A):
    """An A connection on which the MSC sends RRLP itself."""

    def open_with(self, first_message):
        elements = [
            BSSMAPElement(tag=0x05, value=b"\0" + links.CELL),
            BSSMAPElement(tag=0x17, value=bytes(first_message)),
        ]
        return self._connect(layers.BSSMAP(type=0x57, elements=elements))

    def layer3(self, message, uplink):
        return [self.data(Raw(b"\x01\x00" + with_length(bytes(message))), uplink)]

    def send(self, pdu, uplink):
        return self.layer3(application_information(pdu), uplink)


class Lab:
    """Frames are made in the order of their times, whatever the order in which they were asked for."""

    def __init__(self):
        self.association, self.transceiver, self._steps = links.Association(11), TcpConnection(31, 3003), []

    def at(self, time_s, make, *arguments):
        self._steps.append((time_s, partial(make, *arguments)))

    def subscriber(self, imsi, number, start_s=0, on=("a", "abis", "um"), identity=None):
        """Its links by name. With `identity` False the capture lacks their start."""
        own = {
            "a": DtapA(self.association, imsi, number, 0x700000 + number),
            "abis": Abis(self.transceiver, imsi, number),
            "um": links.Um(imsi, number),
        }
        first = paging_response(identity or links.mobile_identity(imsi))
        openings = {
            "a": lambda: own["a"].open_with(first),
            "abis": lambda: [
                own["abis"].frame(layers.RSL(discriminator=2, type=6, channel=0x41 + 8 * number) / first, True)
            ],
            "um": lambda: [own["um"]._frame(0x3F, True, cr=0) / first],
        }
        for name in on if identity is not False else ():
            self.at(start_s + 0.3 - HOP_S[name], openings[name])
        return {name: own[name] for name in on}

    def send(self, time_s, own, pdu, uplink, **delays_s):
        """`time_s` is when the core sends it, or would get it. A delay of None loses it on that interface."""
        for name, link in own.items():
            if (delay_s := delays_s.get(name, 0)) is not None:
                self.at(time_s + delay_s + HOP_S[name] * (-1 if uplink else 1), link.send, pdu, uplink)

    def release(self, time_s, own):
        for name, link in own.items():
            self.at(time_s + HOP_S[name], link.close)

    def octets(self):
        timed = [(time_s, frame) for time_s, make in sorted(self._steps, key=lambda step: step[0]) for frame in make()]
        return pcap([frame for _, frame in timed], 1, [time_s for time_s, _ in timed])

    def read(self):
        return read_octets(self.octets())
