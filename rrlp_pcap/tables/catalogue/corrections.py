"""Differential corrections and integrity (TS 44.031, Tables A.15, A.29r, A.43 and A.50)."""

from rrlp_pcap.tables.catalogue.common import (
    DRAFT_SIGNALS,
    GPS_TIME,
    IS_GANSS,
    L1_CA,
    SATELLITE,
    SIGNAL,
    SIGNAL_BITS,
    SIGNAL_NAMES,
)
from rrlp_pcap.tables.catalogue.conversions import INFINITE, BySystem, Constant, Geometric, Linear, ListIndex, Lookup
from rrlp_pcap.tables.catalogue.layouts import Layout, assistance_table, layout, plus
from rrlp_pcap.tables.catalogue.model import Companion, hidden, integer, real, text

_UDRE_SCALE = Lookup((1, 0.75, 0.5, 0.3, 0.2, 0.1))
_BDS_UDRE_M = Lookup((1, 1.5, 2, 3, 4, 5, 6, 8, 10, 15, 20, 50, 100, 150))
_BDS_URA_M = Lookup((0.75, 1, 1.25, 1.75, 2.25, 3, 3.75, 4.5, 5.25, 6, 7.5, 15, 50, 150, 300, INFINITE))
_UMTS, _RRC_VALIDITY = "UMTS-DGPS-CorrectionSatInfo", "UMTS-DGPS-CorrectionSatInfo-v920ext"
_PCAP_HEADER, _RRC_HEADER = "UMTS-DGPSCorrections", "UMTS-UE-Positioning-GPS-DGPS-Corrections"
_GPS = layout(
    "SatElement",
    signal=L1_CA,
    iode="iode",
    prc_m=("pseudoRangeCor", Linear(0.32)),
    rrc_m_s=("rangeRateCor", Linear(0.032)),
    udre_m=("udre", Lookup((1, 4, 8, INFINITE))),
)


def _status(*addresses: str, field: str, code_6: str = "unmonitored") -> Layout:
    statuses = Lookup((*["valid"] * 6, code_6, "invalid"))
    return layout(*addresses, status=(field, statuses), udre_scale=(field, _UDRE_SCALE))


def _validity(*addresses: str) -> Layout:
    growth = Lookup((1.5, 2, 4, 6, 8, 10, 12, 16))
    return layout(*addresses, udre_growth=("udreGrowthRate", growth), validity_s=("udreValidityTime", Geometric(20, 2)))


CORRECTIONS = assistance_table(
    "corrections",
    "the differential correction of a satellite's signal",
    *SATELLITE,
    SIGNAL,
    *GPS_TIME,
    hidden(real("time_mod_1h_s", "The GANSS time, as sent.")),
    integer("iode", "The issue of data of the ephemeris that the correction is for."),
    real("prc_m", "The correction to add to the pseudorange. In BeiDou's own model, the equivalent clock correction."),
    real("rrc_m_s", "The rate of `prc_m`."),
    text("status", "`valid`, `unmonitored` or `invalid`; also `no_data` in UMTS, and `unavailable` for BeiDou."),
    real("udre_scale", "The factor by which the status scales the error bound."),
    real(
        "udre_m",
        "Upper bound of the 1σ error, times `udre_scale`; infinite for the open-ended class, and missing "
        "unless the status is valid.",
    ),
    real("udre_growth", "The factor by which `udre_m` has grown after `validity_s`."),
    real("validity_s", "The validity period."),
    real("udre_at_validity_m", "The error bound at the end of the validity period."),
    real("regional_ura_m", "BeiDou's regional user range accuracy."),
    hidden(integer("list_index", "The index in RRC's list.")),
    _GPS,
    layout("DGPSCorrections", gps_tow_s="gpsTOW"),
    _status("DGPSCorrections", field="status"),
    layout("DGPSExtensionSatElement", signal=L1_CA),
    _validity("DGPSExtensionSatElement"),
    _GPS.reused_for("DGANSSSgnElement", iode="iod", prc_m="pseudoRangeCor", rrc_m_s="rangeRateCor", udre_m="udre"),
    layout("GANSSDiffCorrections", time_mod_1h_s=("dganssRefTime", Linear(30))),
    layout("SgnTypeElement", signal=("ganssSignalID", SIGNAL_NAMES)),
    layout("SgnTypeElement", signal=[Constant("E1"), ("ganssSignalID", DRAFT_SIGNALS)]).in_draft(),
    _status("SgnTypeElement", field="ganssStatusHealth"),
    layout("DGANSSExtensionSgnTypeElement", signal=("ganssSignalID", SIGNAL_NAMES)),
    _validity("DGANSSExtensionSgnElement"),
    layout("BDS-DiffCorrections-r12", time_mod_1h_s="dbds-RefTime-r12"),
    layout("BDS-SgnTypeElement-r12", signal=[Constant("B1I"), ("ganssSignalID", SIGNAL_NAMES)]),
    layout(
        "DBDS-CorrectionElement-r12",
        prc_m=("bds-ECC-DeltaT-r12", Linear(0.1, valid=range(-4095, 4096))),
        status=("bds-UDREI-r12", Lookup((*["valid"] * 14, "unmonitored", "unavailable"))),
        udre_scale=Constant(1),
        udre_m=("bds-UDREI-r12", _BDS_UDRE_M),
        regional_ura_m=("bds-RURAI-r12", _BDS_URA_M),
    ),
    _GPS.reused_for(
        _UMTS, signal=L1_CA, iode="iode", prc_m="prc", rrc_m_s="rrc", udre_m="udre", list_index=ListIndex()
    ),
    layout(_PCAP_HEADER, gps_tow_s="gps-TOW-sec"),
    layout(_RRC_HEADER, gps_tow_s="gps-TOW"),
    _status(_PCAP_HEADER, _RRC_HEADER, field="statusHealth", code_6="no_data"),
    _validity(_UMTS, "UMTS-DGNSS-ValidityPeriod", _RRC_VALIDITY),
    layout(_RRC_VALIDITY, list_index=ListIndex()),
    rows=("SatElement", "DGANSSSgnElement", "DBDS-CorrectionElement-r12", _UMTS),
    companions=(
        Companion("DGPSExtensionSatElement", on=("sat", "signal")),
        Companion("DGANSSExtensionSgnElement", on=("sat", "signal")),
        Companion(_RRC_VALIDITY, on=("list_index",), across_messages=False),
    ),
)

_GPS_LISTS = ("SeqOf-BadSatelliteSet[]", "UMTS-BadSatList[]")
# Modernized GPS has no bit for L1 C/A, and sends a map of zeros if only that signal is bad (A.4.2.6.2).
_NO_BIT_SET = BySystem(Lookup(("none",)), gps=Lookup(("L1 C/A",)))

INTEGRITY = assistance_table(
    "integrity",
    "a satellite with signals that must not be used",
    *SATELLITE,
    text("signals", "The bad signals, comma-separated; missing if all are bad. The GPS list means `L1 C/A`."),
    IS_GANSS,
    layout(*_GPS_LISTS, signals=L1_CA),
    layout("BadSignalElement", signals=[("badSignalID", _NO_BIT_SET), plus("badSignalID", SIGNAL_BITS)]),
    layout("BadSignalElement", signals=("badSignalID", DRAFT_SIGNALS)).in_draft(),
    rows=(*_GPS_LISTS, "BadSignalElement"),
)

TABLES = (CORRECTIONS, INTEGRITY)
