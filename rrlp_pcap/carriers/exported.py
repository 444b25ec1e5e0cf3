"""Wireshark's exported PDUs (link type 252): tags that name a dissector and two ends, then the PDU."""

from dataclasses import replace
from enum import IntEnum

import numpy as np

from rrlp_pcap.arrays import Ints
from rrlp_pcap.carriers.connections import MOST_OPEN_KEYS, Connection, KeySpace, Step
from rrlp_pcap.carriers.elements import Elements, find_elements
from rrlp_pcap.carriers.ip import address_text, ipv6_key
from rrlp_pcap.carriers.ledger import Reason
from rrlp_pcap.carriers.recent import Recent
from rrlp_pcap.carriers.spans import Spans, Window, key_of
from rrlp_pcap.carriers.traffic import Collector

# With no release to go by, a pause ends a connection. No handset may take more than 128 s to answer.
PAUSE_S = 180


class Tag(IntEnum):
    END = 0
    DISSECTOR = 12
    IPV4_SOURCE = 20
    IPV4_DESTINATION = 21
    IPV6_SOURCE = 22
    IPV6_DESTINATION = 23
    PORT_TYPE = 24
    SOURCE_PORT = 25
    DESTINATION_PORT = 26


class Exported:
    def __init__(self, collector: Collector) -> None:
        self._collector = collector
        self._last_heard_ns: Recent[int] = Recent(MOST_OPEN_KEYS)

    def read(self, frames: Spans) -> dict[bytes, Spans]:
        """Take the RRLP, and return the other PDUs by the name of their dissector."""
        tags = find_elements(frames.seen_as("exported PDU"), _tag, Tag, until=Tag.END)
        whole = tags.found[Tag.END]
        frames.where(~whole).skip(Reason.MALFORMED, "exported PDU tags")
        source = _address(tags, Tag.IPV4_SOURCE, Tag.IPV6_SOURCE)
        target = _address(tags, Tag.IPV4_DESTINATION, Tag.IPV6_DESTINATION)
        pdus = replace(frames, start=tags.values[Tag.END].end, source=source, target=target)

        names = [name.rstrip(b"\0") for name in tags.values[Tag.DISSECTOR].first(32).strings()]
        numbers = {name: number for number, name in enumerate(dict.fromkeys([b"rrlp", *names]))}
        dissector = np.where(whole, np.array([numbers[name] for name in names], np.int64), -1)
        ports = [tags.values[tag].u32(0)[dissector == 0] for tag in (Tag.SOURCE_PORT, Tag.DESTINATION_PORT)]
        self._collector.add_pdus(self._tracked(pdus.where(dissector == 0), *ports))
        return {name: pdus.where(dissector == number) for name, number in numbers.items() if number}

    def _tracked(self, pdus: Spans, source_port: Ints, target_port: Ints) -> Spans:
        one, other = key_of(pdus.source, source_port), key_of(pdus.target, target_port)
        key = key_of(KeySpace.EXPORTED, np.minimum(one, other), np.maximum(one, other))
        step = np.array(list(map(self._step, key.tolist(), pdus.time.view(np.int64).tolist())), np.int64)

        def create(row: int) -> Connection:
            if pdus.source[row] == -1:
                return Connection("exported", "no addresses")
            ends = ((pdus.source, source_port), (pdus.target, target_port))
            return Connection("exported", " with ".join(_end_text(a.item(row), p.item(row)) for a, p in ends))

        return replace(pdus, connection=self._collector.connections.track(pdus.place, key, step, create))

    def _step(self, key: int, time_ns: int) -> int:
        pause_ns = time_ns - self._last_heard_ns.get(key, time_ns)
        self._last_heard_ns.put(key, time_ns)
        return Step.OPEN if abs(pause_ns) > PAUSE_S * 10**9 else Step.USE


def _tag(rest: Window) -> tuple[Ints, int, Ints, int]:
    return rest.u16(0), 4, rest.u16(2), 0


def _address(tags: Elements, ipv4: Tag, ipv6: Tag) -> Ints:
    return np.where(tags.found[ipv6], ipv6_key(tags.values[ipv6], 0), tags.values[ipv4].u32(0))


def _end_text(address: int, port: int) -> str:
    return address_text(address) + (f" port {port}" if port >= 0 else "")
