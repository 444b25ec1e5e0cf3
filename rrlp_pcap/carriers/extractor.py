"""Passes each batch of frames through the protocols, which give their PDUs and events to the collector."""

import numpy as np

from rrlp_pcap.arrays import Mask
from rrlp_pcap.carriers.core.connections import Connection, KeySpace
from rrlp_pcap.carriers.core.idle_timeout import IdleTimeout
from rrlp_pcap.carriers.core.repeats import Repeats
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import Spans, key_of
from rrlp_pcap.carriers.core.traffic import Collector, Summary
from rrlp_pcap.carriers.core.unsupported import TRY_TSHARK
from rrlp_pcap.carriers.exported import Exported, Named
from rrlp_pcap.carriers.extracted import Extracted
from rrlp_pcap.carriers.gsm import bssap, gsmtap, ipa
from rrlp_pcap.carriers.gsm.abis import Abis
from rrlp_pcap.carriers.gsm.gb import Gb
from rrlp_pcap.carriers.gsm.um import Um
from rrlp_pcap.carriers.ip import sctp
from rrlp_pcap.carriers.ip.addresses import address_text
from rrlp_pcap.carriers.ip.framing import IPA, TLS, ULP, Framing
from rrlp_pcap.carriers.ip.link import Links
from rrlp_pcap.carriers.ip.packets import Ip
from rrlp_pcap.carriers.ip.streams import Streams
from rrlp_pcap.carriers.ip.tcp import Tcp
from rrlp_pcap.carriers.listed import Listed
from rrlp_pcap.carriers.prefilter import relevant_signals
from rrlp_pcap.carriers.ss7 import mtp, sccp, sigtran, sua
from rrlp_pcap.carriers.ss7.associations import Associations
from rrlp_pcap.carriers.ss7.networks import Networks
from rrlp_pcap.carriers.ss7.sccp_connections import SccpConnections
from rrlp_pcap.carriers.supl import ulp
from rrlp_pcap.carriers.supl.tls import Decrypt, Tls
from rrlp_pcap.carriers.umts import iupc, rrc
from rrlp_pcap.inputs.files import Input
from rrlp_pcap.inputs.frames import Frames, LinkType
from rrlp_pcap.inputs.keylog import KeyLog

# Dissectors that never lead Wireshark to RRLP, by the start of their names.
_NO_RRLP_IN_WIRESHARK = (b"sip", b"dns", b"diameter", b"lpp", b"llcgprs", b"bssgp", b"gprs_ns", b"lte", b"nr-", b"nas-")


class Extractor:
    """Finds the PDUs and events in batches of frames. The result does not depend on where the batches end.

    A protocol with nothing to read is passed over, since even empty arrays cost time.
    """

    def __init__(self, keys: KeyLog, decrypt: Decrypt, collector: Collector | None = None) -> None:
        self._collector = collector = collector or Collector()
        self._exported = Exported()
        self._extracted = Extracted(collector)
        self._bare = IdleTimeout(collector.connections, KeySpace.BARE)
        self._ip = Ip(collector.skips)
        self._sctp = sctp.Sctp(collector.skips)
        self._resent_sccp, self._resent_sua = sctp.Retransmissions(), sctp.Retransmissions()
        self._tcp = Tcp(collector.skips)
        self._tls = Tls(collector.skips, keys, decrypt)
        self._supl = ulp.Supl(collector)
        self._mtp = mtp.Mtp()
        self._networks = Networks()
        self._associations = Associations()
        self._sccp = SccpConnections(collector, _starts_sccp_message)
        self._bssap = bssap.Bssap(collector)
        self._listed = Listed(collector, self._supl, self._bssap)
        self._um = Um(collector)
        self._abis = Abis(collector)
        self._gb = Gb(collector)
        self._pcap = iupc.Pcap(collector)
        self._rrc = rrc.Rrc(collector)
        self._mirrored_rrc = Repeats.from_mirror_ports()

    def feed(self, frames: Frames) -> None:
        batch = self._collector.open_batch(frames)
        self._tls.keys.add(frames.secrets)
        links = Links(Spans.of_frames(batch))
        exported = self._exported.read(links[LinkType.EXPORTED_PDU])

        def named(*names: bytes) -> list[Spans]:
            return [exported.pop(name).as_type(Spans) for name in names if name in exported]

        transport = self._ip.transport(Spans.merged([links.ip_packets(), *named(b"ip", b"ipv6")]))
        if len(transport.udp_payloads):
            self._read_udp(transport.udp_payloads)
        signals = self._read_streams(self._tcp.read(transport.tcp_segments)) if len(transport.tcp_segments) else []
        chunks = sctp.data_chunks(transport.sctp_packets)
        adapted = Spans.merged([self._sctp.user_messages(chunks), *named(b"m3ua")])
        units = (links[LinkType.MTP2], links[LinkType.MTP2_WITH_HEADER])
        signals += self._ss7_signals(chunks, adapted, units, Spans.merged([links[LinkType.MTP3], *named(b"mtp3")]))
        if len(listed := links[LinkType.LISTED_PDU]):
            signals += self._listed.read(listed)
        self._read_signals(signals)
        if len(lapd := links[LinkType.LAPD]):
            self._abis.read_lapd(lapd)
        self._read_exported(exported)
        batch.close()

    def catch_up(self, now_ns: int) -> None:
        """Decrypt the TLS that a live capture has so far. It would otherwise wait for the end of the capture."""
        if messages := self._tls.catch_up(now_ns):
            self._supl.read_streams(Streams.of(self._collector.open_batch(Frames.of([], [], [])), messages))

    def finish(self, inputs: list[Input]) -> Summary:
        batch = self._collector.open_batch(Frames.of([], [], []))
        self._read_signals(self._read_streams(self._tcp.finish(batch)))
        self._supl.read_streams(Streams.of(batch, self._tls.finish()))
        holders = (self._ip.fragments, self._sctp, self._sccp, self._bssap.segments, self._um, self._abis.layer3.apdus)
        for holder in (*holders, self._bssap.apdus, self._listed.apdus):
            holder.finish()
        return self._collector.finish(inputs)

    def _read_udp(self, payloads: Spans) -> None:
        payloads = self._supl.read_datagrams(payloads)
        tapped = gsmtap.is_gsmtap(payloads)
        if tapped.any():
            packets = payloads.where(tapped)
            self._um.read(packets)
            self._read_tapped_rrc(gsmtap.rrc_messages(packets))
        if not tapped.all():
            self._gb.read(payloads.where(~tapped))

    def _read_tapped_rrc(self, messages: Spans) -> None:
        messages = self._mirrored_rrc.first_copies(messages, key_of(messages.source, messages.target))
        self._rrc.read(messages, lambda row: f"RRC from {address_text(messages.source.item(row))}")

    def _read_streams(self, streams: dict[Framing, Streams]) -> list[sccp.SccpMessages]:
        """Read the messages of TCP streams. SCCP is returned, to be read with that of the other transports."""
        if failures := self._tls.read(streams[TLS]):
            self._supl.read_failed_handshakes(Streams.of(streams[TLS].messages.batch, failures))
        self._supl.read_streams(streams[ULP])
        messages, peers = streams[IPA].messages, streams[IPA].peers
        if not len(messages):
            return []
        rsl, sccp_messages = ipa.split(messages)
        self._abis.read_rsl(rsl, lambda serial: peers[serial].link)
        for serial in set(sccp_messages.connection.tolist()):
            nodes, addresses = key_of(serial, np.arange(2)), np.array(peers[serial].addresses)
            self._collector.node_names.learn(nodes, addresses, address_text)
        return [sccp.signals(sccp_messages)]

    def _ss7_signals(
        self, chunks: Spans, adapted: Spans, mtp2: tuple[Spans, Spans], mtp3: Spans
    ) -> list[sccp.SccpMessages]:
        found, parts = [], []
        if len(adapted):
            payloads = sigtran.payloads(adapted, self._mtp.labels)
            sigtran.count_unread(payloads.unread, chunks)
            found.append(payloads.sccp)
            if len(payloads.sua):
                addressed = sua.signals(self._resent_sua.first_copies(payloads.sua, chunks))
                signals = self._associations.with_nodes(addressed)
                # Both ends of each message in turn, so that a node's first address does not depend on the batches.
                nodes, addresses = (np.ravel([each.source, each.target], "F") for each in (signals, addressed))
                self._collector.node_names.learn(nodes, addresses, address_text)
                parts.append(signals)
        if any(map(len, mtp2)) or len(mtp3):
            found += [self._mtp.in_signal_units(*mtp2), self._mtp.in_frames(mtp3)]
        if found:
            signals = self._networks.unified(relevant_signals(Spans.merged(found)))
            parts.append(self._resent_sccp.first_copies(signals, chunks))
        return parts

    def _read_signals(self, parts: list[sccp.SccpMessages]) -> None:
        """Read the SCCP of all transports together, since a transfer point may pass a message from one to another."""
        if not parts:
            return
        connection_data, unit_data = self._sccp.user_data(sccp.SccpMessages.merged(parts))
        if len(connection_data):
            self._bssap.read(*self._pcap.read(connection_data))
        self._sccp.reset(self._bssap.read_connectionless(self._pcap.read_connectionless(unit_data)))

    def _read_exported(self, exported: dict[bytes, Named]) -> None:
        self._extracted.read(exported)
        if rrlp := exported.pop(b"rrlp", None):
            self._collector.add_pdus(self._bare.tracked(rrlp, lambda row: Connection("exported", rrlp.link_of(row))))
        if ulp := exported.pop(b"ulp", None):
            self._supl.read(ulp, ulp.link_of)
        if iupc := exported.pop(b"pcap", None):
            self._pcap.read_transactions(iupc, lambda row: f" on {iupc.link_of(row)}")
        self._read_exported_rrc(exported)
        for name, others in exported.items():
            advice = "" if name.startswith(_NO_RRLP_IN_WIRESHARK) else f"; {TRY_TSHARK}"
            others.skip(Reason.UNSUPPORTED, f"exported PDUs for {name.decode(errors='replace')!r}{advice}")

    def _read_exported_rrc(self, exported: dict[bytes, Named]) -> None:
        parts, on_channels = [], []
        for channel, syntax in enumerate(rrc.CHANNELS):
            if named := exported.pop(syntax.encode(), None):
                parts.append(named)
                on_channels.append(named.replaced(target=np.full(len(named), channel)))
        if parts:
            self._rrc.read(Spans.merged(on_channels), Named.merged(parts).link_of)


def _starts_sccp_message(segments: Spans, more: Mask) -> Mask:
    return bssap.starts_message(segments, more) | iupc.starts_message(segments, more)
