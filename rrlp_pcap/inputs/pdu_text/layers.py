"""Recognises what the octets of a text are: bare RRLP, or one of the protocols that carry it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum, auto
from functools import lru_cache

from rrlp_pcap.codec.decoder import dissect
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.inputs.pdu_text.entry import LPP as LPP
from rrlp_pcap.inputs.pdu_text.entry import Entry, TextError, quoted
from rrlp_pcap.inputs.pdu_text.signatures import carrier_of, has_supl_version, may_be_layer3, starts_as_lpp
from rrlp_pcap.inputs.text_choices import Layer

_CONVINCING_SIZE = 3  # octets; shorter strings are RRLP by chance too often, as one in 32 single octets is
_ADVICE = "Say what the octets are with --layer, even if that is rrlp, or how they are written with --text-form"
_SWAPPED = (
    "the octets are swapped in pairs, as od and hexdump print words; "
    "keep the offsets, or print single octets with od -tx1 or hexdump -C"
)
_BIT_REVERSED = "each octet has its lowest bit first; write the highest first, as basenc --base2msbf does"
_LONGEST_HEADER = 16
_LONGEST_PDU = 16 << 10


class LayerFit(IntEnum):
    """How octets decode as RRLP, in the dialect that suits them best. The best fit comes first."""

    WHOLE = auto()
    PADDED = auto()  # a PDU, and then only zeros or the radio's fill octet
    CUT_SHORT = auto()
    LEFT_OVER = auto()
    BROKEN = auto()


@lru_cache(maxsize=1024)
def fit_of(octets: bytes) -> LayerFit:
    if len(octets) > _LONGEST_PDU:
        return LayerFit.BROKEN
    fits = []
    for dialect in Dialect:
        found = dissect(octets, module=dialect.module)
        spare = [each.bit_offset or 0 for each in found.remarks if not each.path]
        if found.error:
            fits.append(LayerFit.CUT_SHORT if found.error.cause.startswith("the data ends") else LayerFit.BROKEN)
        elif spare:
            fits.append(LayerFit.LEFT_OVER if octets[spare[0] // 8 :].strip(b"\0\x2b") else LayerFit.PADDED)
        else:
            return LayerFit.WHOLE
    return min(fits)


def is_whole(octets: bytes) -> bool:
    """Whether the octets are exactly one message, of RRLP or of a protocol that carries it."""
    return bool(octets) and (carrier_of(octets) is not None or fit_of(octets) is LayerFit.WHOLE)


def is_convincing(octets: bytes) -> bool:
    """Whether the octets are a whole message that is unlikely to be one by chance."""
    return len(octets) >= _CONVINCING_SIZE and not _is_small_number(octets) and is_whole(octets)


def _is_small_number(octets: bytes) -> bool:
    """Whether the octets are a short number with leading zeros, which often decodes as a request with reference 0."""
    return len(octets) <= 4 and octets[0] == 0


def decode_score(octets: bytes) -> float:
    """Score the octets as evidence for the reading that gave them. The score is negative if they are no message."""
    if is_whole(octets):
        return 1 if _is_small_number(octets) else min(len(octets), 4)
    return 1 if len(octets) > 8 and starts_as_lpp(octets) else -0.25


@dataclass(frozen=True)
class Layers:
    """The `usual` layer of a file's messages. Unless it `is_stated`, a message may still be recognised as another."""

    usual: Layer
    is_stated: bool = False
    has_lpp: bool = False
    warning: str = ""

    def of(self, octets: bytes) -> Layer | None:
        """Return the layer of one message, or None if it is LPP."""
        if self.is_stated:
            return self.usual
        if carrier := carrier_of(octets):
            return carrier if carrier is self.usual or fit_of(octets) is not LayerFit.WHOLE else Layer.RRLP
        if self.has_lpp and starts_as_lpp(octets) and fit_of(octets) is not LayerFit.WHOLE:
            return None
        if self.usual is Layer.RRLP or (self.usual is Layer.SUPL and not has_supl_version(octets)):
            return Layer.RRLP
        if self.usual is Layer.RR and may_be_layer3(octets):
            return Layer.RR
        return Layer.RRLP if fit_of(octets) is LayerFit.WHOLE else self.usual


def recognise_layers(messages: Sequence[Entry]) -> Layers:
    """Find a file's layers from its first messages. Raises TextError if they are LPP, or mostly unknown."""
    strings = [each.octets for each in messages]
    found = [_layer_if_whole(each) for each in strings]
    votes = Counter(filter(None, found))
    unknown = [each for each, layer in zip(messages, found, strict=True) if not layer]
    # A handset's log may have many other messages of RR and MM before the first that carries RRLP.
    is_signalling = len(strings) > 4 and 2 * sum(each.octets[0] in (5, 6) for each in unknown) > len(strings)
    if (votes[Layer.RR] or is_signalling) and 2 * sum(map(may_be_layer3, strings)) > len(strings):
        return Layers(Layer.RR)
    lpp = [each for each in unknown if starts_as_lpp(each.octets)]
    if not votes and 2 * len(lpp) > len(messages):
        raise TextError(f"line {lpp[0].line} and most others look like {LPP}; if they are RRLP, give --layer rrlp")
    has_lpp = 10 * len(lpp) >= len(messages)
    usual = max(votes, key=votes.__getitem__, default=Layer.RRLP)
    if usual is not Layer.RRLP and 5 * votes[usual] >= len(messages):
        return Layers(usual, has_lpp=has_lpp)
    faulty = [each for each in unknown if not (has_lpp and each in lpp) and fit_of(each.octets) is not LayerFit.PADDED]
    return Layers(Layer.RRLP, has_lpp=has_lpp, warning=_check_faulty(faulty, len(messages)))


def _check_faulty(faulty: list[Entry], total: int) -> str:
    """Raise TextError, or return a warning, if so many messages fail as RRLP that the file is likely misread.

    A few damaged PDUs are left to become findings.
    """
    for is_reordered, cause in ((_is_swapped, _SWAPPED), (_is_bit_reversed, _BIT_REVERSED)):
        if 2 * len(reordered := [each for each in faulty if is_reordered(each.octets)]) > total:
            raise TextError(f"line {reordered[0].line}: {cause}")
    left_over = [each for each in faulty if fit_of(each.octets) is LayerFit.LEFT_OVER]
    if 2 * len(left_over) > total or (left_over and 5 * len(faulty) > 4 * total):
        line, octets = left_over[0].line, quoted(left_over[0].octets.hex())
        raise TextError(f"line {line}: {octets} leaves octets over as RRLP, and most lines fit no better. {_ADVICE}")
    if len(faulty) > 1 and 2 * len(faulty) > total:
        return f"most of the first messages do not decode as RRLP, from line {faulty[0].line} on. {_ADVICE}"
    return ""


def _is_swapped(octets: bytes) -> bool:
    if len(octets) % 2 or len(octets) <= 8:
        return False
    swapped = bytes(octets[index ^ 1] for index in range(len(octets)))
    return is_whole(swapped) or is_whole(swapped.removesuffix(b"\0"))


def _is_bit_reversed(octets: bytes) -> bool:
    return len(octets) > 8 and is_whole(bytes(int(f"{each:08b}"[::-1], 2) for each in octets))


def _layer_if_whole(octets: bytes) -> Layer | None:
    """Return the layer of a whole message. A short RRLP PDU may have a carrier's signature by chance, so RRLP wins."""
    carrier = carrier_of(octets)
    return carrier if (carrier and len(octets) > 24) or fit_of(octets) is not LayerFit.WHOLE else Layer.RRLP


def header_size(messages: Sequence[Entry]) -> int:
    """Return the size of an unknown header or column, if nearly all messages decode only without it; or else 0."""
    strings = list(dict.fromkeys(each.octets for each in messages))[:10]
    if 2 * sum(map(is_whole, strings)) <= len(strings) and not any(map(carrier_of, strings)):
        for size in range(1, _LONGEST_HEADER + 1):
            rests = [each[size:] for each in strings]
            fits = all(map(is_whole, rests[:2])) and 5 * sum(map(is_whole, rests)) >= 4 * len(rests)
            if fits and len(set(filter(is_convincing, rests))) > 1:
                return size
    return 0
