"""Hands each message of a text input that is not a whole frame to the carrier of its layer."""

from collections.abc import Callable

import numpy as np

from rrlp_pcap.arrays import Mask, is_set, objects
from rrlp_pcap.carriers.core.connections import Connection, KeySpace
from rrlp_pcap.carriers.core.idle_timeout import IdleTimeout
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import DOWNLINK, UNKNOWN_DIRECTION, UPLINK, Spans, among, key_of
from rrlp_pcap.carriers.core.traffic import Collector
from rrlp_pcap.carriers.gsm import bsslap, identity, llc
from rrlp_pcap.carriers.gsm.apdu import Apdus
from rrlp_pcap.carriers.gsm.bssap import Bssap
from rrlp_pcap.carriers.gsm.layer3 import APPLICATION_INFORMATION
from rrlp_pcap.carriers.ss7 import sccp
from rrlp_pcap.carriers.supl.ulp import Supl
from rrlp_pcap.inputs.pdu_text.entry import HEADER, LAYERS, LPP, Subscriber
from rrlp_pcap.inputs.text_choices import Layer

_DIRECTIONS = np.array([DOWNLINK, UPLINK, UNKNOWN_DIRECTION])
_LINK = "a hex list"
_WITHOUT_CONNECTION = [LAYERS.index(each) for each in (Layer.RRLP, Layer.RR, Layer.LLC, Layer.BSSLAP, Layer.BSSAP)]


class Listed:
    """All messages of a text belong to one subscriber, unless the text or their protocol tells them apart."""

    def __init__(self, collector: Collector, supl: Supl, bssap: Bssap) -> None:
        self._collector, self._supl, self._bssap = collector, supl, bssap
        self._idle_timeout = IdleTimeout(collector.connections, KeySpace.BARE)
        self.apdus = Apdus(collector)

    def read(self, frames: Spans) -> list[sccp.SccpMessages]:
        """Read the messages of every layer but SCCP, and return the SCCP messages."""
        batch, layer = frames.batch, frames.u8(0)
        key = key_of(batch.frames.file[frames.frame - batch.first_number], frames.i64(2))
        fields = frames.after(HEADER.size).first(frames.u16(10))
        messages = frames.replaced(start=fields.end, connection=key, direction=_DIRECTIONS[frames.u8(1)])
        messages.skip_where(layer == LAYERS.index(None), Reason.UNSUPPORTED, LPP)
        self._supl.read(messages.where(layer == LAYERS.index(Layer.SUPL)), lambda _: _LINK)
        if (own := among(layer, _WITHOUT_CONNECTION)).any():
            tracked = self._tracked(messages.where(own), fields.where(own), layer[own] == LAYERS.index(Layer.RR))
            self._read_tracked(lambda wanted: tracked.where(layer[own] == LAYERS.index(wanted)))
        signals = messages.where(layer == LAYERS.index(Layer.SCCP))
        nodes = signals.connection  # the text names no nodes, so all references of one file are taken to differ
        return [sccp.signals(signals.replaced(source=nodes, target=nodes))] if len(signals) else []

    def _tracked(self, messages: Spans, fields: Spans, is_layer3: Mask) -> Spans:
        """Give the messages a connection for each subscriber, and record the subscriber's identities."""
        texts = fields.strings()
        subscribers = {text: Subscriber(*text.decode(errors="replace").split("\t")) for text in set(texts)}
        known = {
            name: objects(getattr(subscribers[text], name) or None for text in texts)
            for name in (("imsi", "imei", "msisdn") if any(subscribers) else ())
        }
        imsi = known.pop("imsi", np.full(len(texts), None))
        if is_layer3.any():
            stated = identity.imsi_in_layer3(messages.first(messages.size * is_layer3))
            imsi = np.where(is_set(imsi), imsi, stated)

        messages = self._idle_timeout.tracked(messages, lambda _: Connection("hex", _LINK), imsi)
        self._collector.connections.identify(messages.connection, **known)
        return messages

    def _read_tracked(self, of_layer: Callable[[Layer], Spans]) -> None:
        self._collector.add_pdus(of_layer(Layer.RRLP))
        if len(layer3 := of_layer(Layer.RR).seen_as("GSM layer 3")):
            apdus = layer3.where(layer3.u16(0) == APPLICATION_INFORMATION)
            self.apdus.read(apdus.replaced(source=key_of(apdus.connection, apdus.direction)))
        if len(frames := of_layer(Layer.LLC)):
            self._collector.add_pdus(llc.contents(llc.for_signalling(frames))[1])
        if len(messages := of_layer(Layer.BSSLAP)):
            bsslap.read(messages, self._collector)
        if len(messages := of_layer(Layer.BSSAP)):
            self._bssap.read(messages, {})
