"""The models of the ionosphere (TS 44.031, A.4.2.4 and A.4.2.6)."""

from rrlp_pcap.tables.catalogue.common import GALILEO, GPS_TIME, SYSTEM
from rrlp_pcap.tables.catalogue.conversions import Linear, Lookup, power
from rrlp_pcap.tables.catalogue.layouts import Layout, assistance_table, layout
from rrlp_pcap.tables.catalogue.model import flag, hidden, integer, real

_UNITS = ("s", "s_sc", "s_sc2", "s_sc3")
_ALPHA_STEPS, _BETA_STEPS = (-30, -27, -24, -24), (11, 14, 16, 16)
_UMTS = {"UMTS-GPS-Ionospheric-Model": "alfa", "UMTS-UE-Positioning-GPS-IonosphericModel": "alpha"}


def _klobuchar(address: str, alpha: str) -> Layout:
    alphas = {f"alpha{n}_{unit}": (f"{alpha}{n}", power(_ALPHA_STEPS[n])) for n, unit in enumerate(_UNITS)}
    betas = {f"beta{n}_{unit}": (f"beta{n}", power(_BETA_STEPS[n])) for n, unit in enumerate(_UNITS)}
    return layout(address, **alphas, **betas)


IONOSPHERE = assistance_table(
    "ionosphere",
    "a Klobuchar model (`sc` is a semicircle). It is worldwide if its `system` is GPS, and regional otherwise",
    SYSTEM,
    *(real(f"alpha{order}_{unit}", f"Amplitude, order {order}.") for order, unit in enumerate(_UNITS)),
    *(real(f"beta{order}_{unit}", f"Period, order {order}.") for order, unit in enumerate(_UNITS)),
    _klobuchar("IonosphericModel", "alfa"),
    layout("GANSSAddIonosphericModel", system=("dataID", Lookup(("gps", "beidou", None, "qzss")))),
    *(_klobuchar(address, alpha).signed() for address, alpha in _UMTS.items()),
    rows=("ControlHeader.ionosphericModel", "GANSSAddIonosphericModel", *_UMTS),
)

_REGIONS = ("north of 60° N", "30° to 60° N", "30° S to 30° N", "30° to 60° S", "south of 60° S")
_TERMS = {"ai0_sfu": "ai0", "ai1_sfu_deg": "ai1", "ai2_sfu_deg2": "ai2"}

NEQUICK = assistance_table(
    "ionosphere_nequick",
    "Galileo's NeQuick model (`sfu` is a solar flux unit)",
    SYSTEM,
    *(real(name, f"Effective ionisation level, order {order}.") for order, name in enumerate(_TERMS)),
    *(flag(f"storm_{n}", f"Whether there is a storm {region}.") for n, region in enumerate(_REGIONS, 1)),
    layout("GANSSIonosphericModel", system=GALILEO),
    layout(
        "GANSSIonosphereModel",
        ai0_sfu=("ai0", power(-2)),
        ai1_sfu_deg=("ai1", power(-8)),
        ai2_sfu_deg2=("ai2", power(-15)),
    ),
    layout("GANSSIonosphereModel", **{name: (field, power(-3)) for name, field in _TERMS.items()}).before_release_12(),
    layout("GANSSIonoStormFlags", **{f"storm_{n}": f"ionoStormFlag{n}" for n in range(1, 6)}),
    rows=("GANSSIonosphericModel",),
)

# BeiDou's interface document defines two grids of 16 by 10 points, the second 2.5° south of the first.
_POINTS = [(10 + 5 * row - shift, 70 + 5 * column) for shift in (0, 2.5) for column in range(16) for row in range(10)]
_GRID_ERROR_M = Lookup((*(round(0.3 * steps, 1) for steps in range(1, 11)), 3.6, 4.5, 6, 9, 15, 45))

GRID = assistance_table(
    "ionosphere_grid",
    "the vertical delay at a point of BeiDou's grid",
    SYSTEM,
    *GPS_TIME,
    hidden(real("time_mod_1h_s", "The time as sent.")),
    integer("point", "The point's number, from 1."),
    real("lat_deg", "The point's latitude."),
    real("lon_deg", "The point's longitude."),
    real("delay_m", "The vertical delay on B1I; missing if it is not monitored or not available."),
    real("error_m", "The error bound of `delay_m`."),
    layout("BDS-GridModelParameter-r12", time_mod_1h_s="bds-RefTime-r12"),
    layout(
        "GridIonElement-r12",
        point="igp-ID-r12",
        lat_deg=("igp-ID-r12", Lookup(tuple(lat for lat, _ in _POINTS), first=1)),
        lon_deg=("igp-ID-r12", Lookup(tuple(lon for _, lon in _POINTS), first=1)),
        delay_m=("dt-r12", Linear(0.125, valid=range(510))),
        error_m=("givei-r12", _GRID_ERROR_M),
    ),
    rows=("GridIonElement-r12",),
)

TABLES = (IONOSPHERE, NEQUICK, GRID)
