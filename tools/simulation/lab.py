"""Three attempts, each captured at once on Lb, Abis and Um."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from scapy.packet import Packet

from tools.simulation import elements, links
from tools.simulation.exchanges import Exchange
from tools.simulation.tcp_links import Abis, TcpConnection

Step = tuple[float, Callable[[], list[Packet]]]  # a time of week, and what makes the frames sent at that time

_TRANSIT_S = 0.02  # from one interface to the next


class Attempt(NamedTuple):
    script: Callable[[Exchange], None]
    answer_delay_s: float | None = 0  # how long the BSC holds the answer; None if it never passes it on


def _with_acquisition_only(exchange: Exchange) -> None:
    exchange.assist(elements.reference_time(exchange.tow_s))
    exchange.request("msAssisted", elements.acquisition(exchange.visible, exchange.cell, exchange.tow_s))
    exchange.respond(3, lambda: elements.measurements(exchange.visible, exchange.tow_s, exchange.random))


ATTEMPTS = (Attempt(Exchange.ms_assisted), Attempt(_with_acquisition_only, None), Attempt(_with_acquisition_only, 4))


class Lab:
    """One SMLC, one BSC and one BTS."""

    def __init__(self) -> None:
        self._association, self._transceiver = links.Association(16), TcpConnection(32, 3003)

    def steps(self, attempt: Attempt, exchange: Exchange, number: int, imsi: str) -> Iterator[Step]:
        lb = links.Lb(self._association, imsi, number, 0x800000 + number)
        path: list[links.Link] = [lb, Abis(self._transceiver, imsi, number), links.Um(imsi, number, arfcn=30)]
        attempt.script(exchange)
        *earlier, answer = exchange.pdus
        is_lost = attempt.answer_delay_s is None
        held_s = 20 if attempt.answer_delay_s is None else attempt.answer_delay_s
        for index, link in enumerate(path):
            transit_s = index * _TRANSIT_S
            yield exchange.start_s - transit_s, link.open
            for pdu in earlier:
                yield pdu.tow_s + (-transit_s if pdu.uplink else transit_s), partial(link.send, pdu.octets, pdu.uplink)
            if link is not lb or not is_lost:
                yield answer.tow_s + (held_s if link is lb else -transit_s), partial(link.send, answer.octets, True)
            estimate = None if is_lost else exchange.fix()
            yield answer.tow_s + held_s + 0.05 + transit_s, partial(link.close, estimate, exchange.lcs_cause)
