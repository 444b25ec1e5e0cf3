"""Fields of one element whose values cannot both be right."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Mask
from rrlp_pcap.checks.conformance.conditions import (
    BEIDOU,
    GLONASS,
    MODERNIZED_GPS,
    QZSS,
    SBAS,
    Test,
    all_of,
    among,
    any_bit,
    any_of,
    at_least,
    equals,
    for_system,
    has,
    no,
)
from rrlp_pcap.checks.conformance.facts import Facts
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import for_satellites
from rrlp_pcap.codec.rows import Rows


class Breach(NamedTuple):
    """A fault of each `holder` for which `applies` holds. The `{}` in its `text` becomes the satellites concerned."""

    holder: str
    text: str
    clause: str
    applies: Test
    severity: Severity | None = None


def reported(facts: Facts, breaches: tuple[Breach, ...]) -> Iterator[Found]:
    for breach in (each for each in breaches if facts.has_any(each.holder)):
        holders = Rows(facts.decoded, breach.holder)
        for row in facts.by_message(holders.where(breach.applies(facts, holders))):
            text = breach.text.format(for_satellites(row.sat))
            yield Found(row.message, text, row.sat, breach.severity, clause=breach.clause)


_SATELLITE, _ACQUIRED, _CLOCK = "GANSSSatelliteElement", "GANSSRefMeasurementElement", "StandardClockModelElement"
_IOD, _HEALTH = f"{_SATELLITE}.iod", f"{_SATELLITE}.svHealth"
_broadcast = equals("GANSSNavModel.nonBroadcastIndFlag", 0)
_cnav_orbit = has(f"{_SATELLITE}.ganssOrbitModel.cnavKeplerianSet")


def _more_stations_than_sets(facts: Facts, sets: Rows) -> Mask:
    return sets.numbers("MultipleSets.nbrOfReferenceBTSs") > sets.numbers("MultipleSets.nbrOfSets")


def _beyond_ambiguity(facts: Facts, signals: Rows) -> Mask:
    ambiguity_ms = signals.numbers("GANSS-SgnTypeElement.ganssCodePhaseAmbiguity")
    return (ambiguity_ms > 0) & (signals.numbers("GANSS-SgnElement.integerCodePhase") >= ambiguity_ms)


def _iod_is_not_toe(facts: Facts, satellites: Rows) -> Mask:
    """Compare BeiDou's issue of data, which counts 512 s, with its toe, which counts 8 s.

    The issue's top bit is optional, so it is not compared.
    """
    toe = satellites.numbers("NavModel-BDSKeplerianSet-r12.bdsToe-r12")
    return ~np.isnan(toe) & (toe // 64 % 1024 != satellites.numbers(_IOD))


def _clocks_of_same_model(facts: Facts, satellites: Rows) -> Mask:
    satellite, model = satellites.all_within(f"{_CLOCK}.stanModelID")
    of_i_nav, of_f_nav = (np.bincount(satellite[model == each], minlength=len(satellites)) for each in (0, 1))
    return (of_i_nav > 1) | (of_f_nav > 1)


def _healthy_but_not_sent(facts: Facts, satellites: Rows) -> Mask:
    """Test whether the message's auxiliary information lacks a signal of modernized GPS that is called healthy."""
    auxiliary, own = Rows(facts.decoded, "GANSS-ID1-element"), facts.fields_of(satellites, id=f"{_SATELLITE}.svID")
    wrong = np.zeros(len(satellites), bool)
    for signal_bit, health_bit in ((0, 0), (1, 2), (2, 3)):  # L1C, L2C and L5
        lacking = auxiliary.where(~any_bit("GANSSSignals", signal_bit)(facts, auxiliary))
        is_not_sent = among(own, facts.fields_of(lacking, id="GANSS-ID1-element.svID"), "message", "id")
        wrong |= is_not_sent & ~any_bit(_HEALTH, health_bit)(facts, satellites)
    return wrong


# fmt: off
_CONTRADICTIONS = (
    Breach("MultipleSets", "The response declares more reference stations than sets of measurements.", "A.3.2.1",
           _more_stations_than_sets),
    Breach("GANSS-SgnElement", "integerCodePhase{} is not less than ganssCodePhaseAmbiguity, which is its modulus.",
           "A.3.2.10.1", _beyond_ambiguity),
    Breach(_ACQUIRED, "codePhase1023 is TRUE{}, although codePhase is not 1022.", "Table A.52",
           all_of(equals(f"{_ACQUIRED}.codePhase1023", 1), no(equals(f"{_ACQUIRED}.codePhase", 1022))), Severity.ERROR),
    Breach(_SATELLITE, "Both clock models{} have the same stanModelID, where I/NAV and F/NAV are required.",
           "Table A.49.1", _clocks_of_same_model, Severity.ERROR),
    Breach(_SATELLITE, "The iod{} is not the upper bits of the ephemeris's toe, as it must be for BeiDou.",
           "Table A.48.2", all_of(_broadcast, for_system(BEIDOU), _iod_is_not_toe), Severity.NOTE),
    Breach(_SATELLITE, "svHealth{} calls a signal usable that, by signalsAvailable, the satellite does not send.",
           "Table A.48.1", all_of(for_system(MODERNIZED_GPS), _cnav_orbit, _healthy_but_not_sent)),
    Breach(_SATELLITE, "The iod and iodMSB{} give a toe beyond the end of the week.", "Table A.48.2a",
           all_of(_cnav_orbit, equals(f"{_SATELLITE}.iodMSB", 1), at_least(_IOD, 992))),
    Breach(_SATELLITE, "The iod{} is over 95, so it is not a time of day tb, as it must be for GLONASS.",
           "Table A.48.2", all_of(_broadcast, for_system(GLONASS), at_least(_IOD, 96))),
    Breach(_SATELLITE, "The iod{} is over 255, although that of SBAS has 8 bits.", "Table A.48.2",
           all_of(_broadcast, for_system(SBAS), at_least(_IOD, 256))),
)
# Bits that a sender must leave at 0. The rule `reserved-value` reports them.
RESERVED_BITS = (
    Breach(_SATELLITE, "svHealth{} has a reserved bit set.", "Table A.48.1",
           any_of(all_of(for_system(MODERNIZED_GPS, QZSS), _cnav_orbit, any_bit(_HEALTH, 4)),
                  all_of(for_system(SBAS), any_bit(_HEALTH, 3, 4)),
                  all_of(for_system(BEIDOU), any_bit(_HEALTH, 1, 2, 3, 4))), Severity.WARNING),
    Breach("GANSSAddIonosphericModel", "The dataID of the additional ionospheric model is 10, which is reserved.",
           "Table A.35.a", equals("GANSSAddIonosphericModel.dataID", 0b10), Severity.WARNING),
    Breach("GridIonElement-r12", "The ionospheric grid has more than 16 points, which is reserved.", "Table A.55.28",
           lambda facts, points: points.list_index("GridIonElement-r12") >= 16, Severity.WARNING),
    *(Breach(holder, f"{name} has a bit set that Release 13 does not assign.", clause, test, Severity.NOTE)
      for holder, name, clause, test in (
          ("GANSSPositioningMethod", "ganssPositionMethod", "A.2.2.1a",
           any_bit("GANSSPositioningMethod", *range(7, 16))),
          ("PositionData", "posData", "A.3.2.9", any_bit("PositionData", *range(8, 16))),
          ("SBASID", "sbasID", "Table A.59.a", any_bit("SBASID", *range(4, 8))),
          ("GANSSPositionMethod", "gANSSSignals", "Table A.59", any_of(
              all_of(no(has("GANSSPositionMethod.ganssID")), any_bit("GANSSSignals", *range(5, 8))),
              *(all_of(equals("GANSSPositionMethod.ganssID", system), any_bit("GANSSSignals", *range(signals, 8)))
                for system, signals in ((SBAS, 1), (MODERNIZED_GPS, 3), (QZSS, 4), (GLONASS, 3), (BEIDOU, 1))))),
          *((f"GANSSAdditionalAssistanceChoicesForOneGANSS.{field}", field, "Table A.62",
             any_bit("GANSSModelID", *range(models, 8)))
            for field, models in (("ganssClockModelChoice", 6), ("gannsOrbitModelChoice", 6),
                                  ("ganssAlmanacModelChoice", 7), ("ganssAdditionalUTCModelChoice", 5))),
      )),
)
# fmt: on


@rule(Severity.WARNING, Side.SENDER, "TS 44.031, Annex A")
def fields_contradict(facts: Facts) -> Iterator[Found]:
    """Two fields of one element have values that cannot both be right.

    Examples are more reference stations than sets of measurements, an integer code phase that exceeds its own
    ambiguity, and an issue of data that does not fit its system. At least one of the two is wrong, and the receiver
    cannot know which. It is an error where the standard forbids the combination in so many words.

    What to do: Report the frame to the sender's vendor, with the two fields that the finding names.
    """
    return reported(facts, _CONTRADICTIONS)
