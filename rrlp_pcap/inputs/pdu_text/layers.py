"""Recognises what the octets of a text are: bare RRLP, or one of the protocols that carry it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache

from rrlp_pcap.codec.decoder import dissect
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.inputs.pdu_text.entry import Entry, TextError, quoted
from rrlp_pcap.inputs.pdu_text.signatures import carrier_of, has_supl_version, may_be_layer3, starts_as_lpp
from rrlp_pcap.inputs.text_choices import Layer

LPP = "LPP (TS 37.355), which is not RRLP"
TELLING_SIZE = 3  # octets; shorter strings are RRLP by chance too often, as one in 32 single octets is
_LONGEST_HEADER = 16
_LONGEST_PDU = 16 << 10


class Fit(Enum):
    """How octets decode as RRLP, in the dialect that suits them best. The best fit comes first."""

    WHOLE = auto()
    PADDED = auto()  # a PDU, and then only zeros or the radio's fill octet
    CUT_SHORT = auto()
    LEFT_OVER = auto()
    BROKEN = auto()


@lru_cache(maxsize=1024)
def fit_of(octets: bytes) -> Fit:
    if len(octets) > _LONGEST_PDU:
        return Fit.BROKEN
    fits = []
    for dialect in Dialect:
        found = dissect(octets, module=dialect.module)
        spare = [each.bit_offset or 0 for each in found.remarks if not each.path]
        if found.error:
            fits.append(Fit.CUT_SHORT if found.error.cause.startswith("the data ends") else Fit.BROKEN)
        elif spare:
            fits.append(Fit.LEFT_OVER if octets[spare[0] // 8 :].strip(b"\0\x2b") else Fit.PADDED)
        else:
            return Fit.WHOLE
    return min(fits, key=lambda fit: fit.value)


def is_whole(octets: bytes) -> bool:
    """Whether the octets are exactly one message, of RRLP or of a protocol that carries it."""
    return bool(octets) and (carrier_of(octets) is not None or fit_of(octets) is Fit.WHOLE)


def is_telling(octets: bytes) -> bool:
    """Whether they are a message that is unlikely to be one by chance."""
    return len(octets) >= TELLING_SIZE and is_whole(octets)


def weight(octets: bytes) -> float:
    """How much these octets speak for the reading that gave them. It is negative if they speak against it."""
    if is_whole(octets):
        return min(len(octets), 4)
    return 1 if len(octets) > 8 and starts_as_lpp(octets) else -0.25


@dataclass(frozen=True)
class Layers:
    """The layer of most messages in a file. Unless the user stated it, a message that is clearly another is that."""

    usual: Layer
    is_stated: bool = False
    has_lpp: bool = False

    def of(self, octets: bytes) -> Layer | None:
        """None for LPP."""
        if self.is_stated:
            return self.usual
        if carrier := carrier_of(octets):
            return carrier if carrier is self.usual or fit_of(octets) is not Fit.WHOLE else Layer.RRLP
        if self.has_lpp and starts_as_lpp(octets) and fit_of(octets) is not Fit.WHOLE:
            return None
        if self.usual is Layer.RRLP or (self.usual is Layer.SUPL and not has_supl_version(octets)):
            return Layer.RRLP
        if self.usual is Layer.RR and may_be_layer3(octets):
            return Layer.RR
        return Layer.RRLP if fit_of(octets) is Fit.WHOLE else self.usual


def recognise_layers(messages: Sequence[Entry]) -> Layers:
    """Judge by a file's first messages. Raises TextError if they are LPP, or most are nothing that is read here."""
    strings = [each.octets for each in messages]
    found = [Layer.RRLP if fit_of(each) is Fit.WHOLE else carrier_of(each) for each in strings]
    votes = Counter(filter(None, found))
    unknown = [each for each, layer in zip(messages, found, strict=True) if not layer]
    if votes[Layer.RR] and 2 * sum(map(may_be_layer3, strings)) > len(strings):
        return Layers(Layer.RR)
    lpp = [each for each in unknown if starts_as_lpp(each.octets)]
    if not votes and 2 * len(lpp) > len(messages):
        raise TextError(f"line {lpp[0].line} and most others look like {LPP}; if they are RRLP, give --layer rrlp")
    has_lpp = 10 * len(lpp) >= len(messages)
    usual = max(votes, key=votes.__getitem__, default=Layer.RRLP)
    if usual is Layer.RRLP or 5 * votes[usual] < len(messages):
        usual, unknown = Layer.RRLP, [each for each in unknown if not (has_lpp and starts_as_lpp(each.octets))]
        left_over = [each for each in unknown if fit_of(each.octets) is Fit.LEFT_OVER]
        # A few damaged PDUs are findings. Only if they are nearly all is it the reading that is wrong.
        faulty = [each for each in unknown if fit_of(each.octets) is not Fit.PADDED]
        if 2 * len(left_over) > len(messages) or (left_over and 5 * len(faulty) > 4 * len(messages)):
            raise TextError(_not_rrlp(left_over[0], strings))
    return Layers(usual, has_lpp=has_lpp)


def _not_rrlp(first: Entry, strings: list[bytes]) -> str:
    cause = f"line {first.line}: {quoted(first.octets.hex())} leaves octets over as RRLP, and most lines fit no better"
    for size in range(1, _LONGEST_HEADER + 1):
        rests = [each[size:] for each in strings[:8]]
        if all(map(is_whole, rests)) and any(map(is_telling, rests)):
            return f"{cause}. They decode without their first {size} octet(s), so remove that header or column"
    return f"{cause}. Say what the octets are with --layer, or how they are written with --text-form"
