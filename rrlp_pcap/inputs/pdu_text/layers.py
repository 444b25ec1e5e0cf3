"""Recognises what the octets of a text are: bare RRLP, or one of the protocols that carry it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache

from rrlp_pcap.codec.decoder import dissect
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.inputs.pdu_text.entry import LPP as LPP
from rrlp_pcap.inputs.pdu_text.entry import Entry, TextError, quoted
from rrlp_pcap.inputs.pdu_text.signatures import carrier_of, has_supl_version, may_be_layer3, starts_as_lpp
from rrlp_pcap.inputs.text_choices import Layer

TELLING_SIZE = 3  # octets; shorter strings are RRLP by chance too often, as one in 32 single octets is
_ADVICE = "Say what the octets are with --layer, even if that is rrlp, or how they are written with --text-form"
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
    return len(octets) >= TELLING_SIZE and not _is_small_number(octets) and is_whole(octets)


def _is_small_number(octets: bytes) -> bool:
    """A number with leading zeros often decodes, as a request with the reference number that no request has."""
    return len(octets) <= 4 and octets[0] == 0


def weight(octets: bytes) -> float:
    """How much these octets speak for the reading that gave them. It is negative if they speak against it."""
    if is_whole(octets):
        return 1 if _is_small_number(octets) else min(len(octets), 4)
    return 1 if len(octets) > 8 and starts_as_lpp(octets) else -0.25


@dataclass(frozen=True)
class Layers:
    """The layer of most messages in a file. Unless the user stated it, a message that is clearly another is that."""

    usual: Layer
    is_stated: bool = False
    has_lpp: bool = False
    warning: str = ""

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
    if usual is Layer.RRLP or 5 * votes[usual] < len(messages):
        usual, unknown = Layer.RRLP, [each for each in unknown if not (has_lpp and starts_as_lpp(each.octets))]
        left_over = [each for each in unknown if fit_of(each.octets) is Fit.LEFT_OVER]
        # A few damaged PDUs are findings. Only if they are nearly all is it the reading that is wrong.
        faulty = [each for each in unknown if fit_of(each.octets) is not Fit.PADDED]
        if 2 * len(swapped := [each for each in faulty if _is_swapped(each.octets)]) > len(messages):
            raise TextError(
                f"line {swapped[0].line}: the octets are swapped in pairs, as od and hexdump print words; "
                "keep the offsets, or print single octets with od -tx1 or hexdump -C"
            )
        if 2 * len(left_over) > len(messages) or (left_over and 5 * len(faulty) > 4 * len(messages)):
            raise TextError(_not_rrlp(left_over[0]))
        if len(faulty) > 1 and 2 * len(faulty) > len(messages):
            warning = f"most of the first messages do not decode as RRLP, from line {faulty[0].line} on. {_ADVICE}"
            return Layers(usual, has_lpp=has_lpp, warning=warning)
    return Layers(usual, has_lpp=has_lpp)


def _is_swapped(octets: bytes) -> bool:
    if len(octets) % 2 or len(octets) <= 8:
        return False
    swapped = bytes(octets[index ^ 1] for index in range(len(octets)))
    return is_whole(swapped) or is_whole(swapped.removesuffix(b"\0"))


def _layer_if_whole(octets: bytes) -> Layer | None:
    """The signature of a long message is no accident, but a short PDU may have one by chance."""
    carrier = carrier_of(octets)
    return carrier if (carrier and len(octets) > 24) or fit_of(octets) is not Fit.WHOLE else Layer.RRLP


def header_size(messages: Sequence[Entry]) -> int:
    """The size of an unknown header or column before each message, if nearly all decode only without it; else 0."""
    strings = list(dict.fromkeys(each.octets for each in messages))[:10]
    if 2 * sum(map(is_whole, strings)) <= len(strings) and not any(map(carrier_of, strings)):
        for size in range(1, _LONGEST_HEADER + 1):
            rests = [each[size:] for each in strings]
            fits = all(map(is_whole, rests[:2])) and 5 * sum(map(is_whole, rests)) >= 4 * len(rests)
            if fits and len(set(filter(is_telling, rests))) > 1:
                return size
    return 0


def _not_rrlp(first: Entry) -> str:
    cause = f"line {first.line}: {quoted(first.octets.hex())} leaves octets over as RRLP, and most lines fit no better"
    return f"{cause}. {_ADVICE}"
