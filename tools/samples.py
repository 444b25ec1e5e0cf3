"""Write the sample captures."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import partial
from pathlib import Path
from random import Random

from scapy.packet import Packet
from scapy.utils import wrpcap

from tools.simulation import eotd, faults, galileo, lab, links, rinex, sky, umts
from tools.simulation.exchanges import Exchange
from tools.simulation.tcp_links import Abis, Supl, TcpConnection

FOLDER = Path(__file__).parent.parent / "captures"
SEED = 44031
FIRST_TOW_S = sky.TOE_S + 306  # 10:00:00 UTC

Script = Callable[[Exchange], None]
_USUAL = (Exchange.ms_assisted, Exchange.assistance_on_demand, Exchange.indoors)
_ALL = (*_USUAL, Exchange.ms_based, Exchange.handover, Exchange.silence)


def imsi(subscriber: int) -> str:
    return f"00101{subscriber:010}"


def samples() -> dict[str, list[Packet]]:
    """The packets of each file. On Lb two BSCs choose the same references, as real ones may."""
    lb, a = [links.Association(11), links.Association(12)], links.Association(13)
    transceiver, failing = TcpConnection(31, 3003), links.Association(15)
    return {
        "supl.pcap": interleaved(_USUAL, lambda n: Supl(TcpConnection(20 + n, 7275), imsi(n))),
        "abis.pcap": interleaved(_USUAL, lambda n: Abis(transceiver, imsi(n), subslot=n)),
        "lb.pcap": interleaved(_ALL, lambda n: links.Lb(lb[n % 2], imsi(n), (n + 1) // 2, 0x400000 + n)),
        "a.pcap": interleaved(_USUAL, lambda n: links.A(a, imsi(n), n, 0x500000 + n)),
        "um.pcap": interleaved(_USUAL, lambda n: links.Um(imsi(n), subslot=n)),
        "handset_log.pcap": interleaved(_USUAL, lambda n: links.Logger(20 + n, imsi(n))),
        "gb.pcap": interleaved(_USUAL, lambda n: links.Gb(imsi(n), 0xC0000000 + n)),
        "exported.pcap": interleaved(_USUAL, links.Exported),
        "ganss.pcap": interleaved(galileo.SCRIPTS, lambda n: Supl(TcpConnection(40 + n, 7275), imsi(n))),
        "eotd.pcap": interleaved([eotd.ms_assisted], lambda n: links.Lb(links.Association(14), imsi(n), n, 0x600000)),
        "failed.pcap": interleaved(faults.SCRIPTS, lambda n: links.Lb(failing, imsi(n), n, 0x700000 + n)),
        "umts.pcap": interleaved(umts.scripts(imsi(3)), lambda n: umts.link(n, imsi(n))),
        "lab.pcap": on_all_interfaces(),
    }


def interleaved(scripts: Sequence[Script], link_for: Callable[[int], links.Link]) -> list[Packet]:
    """A subscriber for each script, numbered from 1, whose attempts overlap in time."""
    random = Random(SEED)
    satellites = sky.constellation(random)
    steps: list[lab.Step] = []
    for number, script in enumerate(scripts, 1):
        exchange, link = Exchange(satellites, FIRST_TOW_S + 1.3 * (number - 1), random), link_for(number)
        script(exchange)
        steps.append((exchange.start_s, link.open))
        steps += [(pdu.tow_s, partial(link.send, pdu.octets, pdu.uplink)) for pdu in exchange.pdus]
        close = partial(link.close, exchange.estimate, exchange.lcs_cause, exchange.handed_over)
        steps.append((exchange.tow_s + 0.05, close))
    return _in_time_order(steps)


def on_all_interfaces() -> list[Packet]:
    """The attempts of the lab, which overlap in time."""
    random, network = Random(SEED), lab.Lab()
    satellites = sky.constellation(random)
    steps: list[lab.Step] = []
    for number, attempt in enumerate(lab.ATTEMPTS, 1):
        exchange = Exchange(satellites, FIRST_TOW_S + 1.3 * number, random)
        steps += network.steps(attempt, exchange, number, imsi(20 + number))
    return _in_time_order(steps)


def _in_time_order(steps: list[lab.Step]) -> list[Packet]:
    packets: list[Packet] = []
    clock_s = 0.0
    for tow_s, step in sorted(steps, key=lambda step: step[0]):
        for packet in step():
            clock_s = max(sky.unix_time(tow_s), clock_s + 0.001)
            packet.time = Decimal(f"{clock_s:.6f}")  # type: ignore[assignment]
            packets.append(packet)
    return packets


def navigation_file() -> str:
    return rinex.navigation_file(sky.constellation(Random(SEED)))


def main() -> None:
    (FOLDER / "sky.rnx").write_text(navigation_file())
    for name, packets in samples().items():
        wrpcap(str(FOLDER / name), packets)


if __name__ == "__main__":
    main()
