"""The Release 7 draft: its codec, its scales, and its almanac corrections."""

from random import Random

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial import Legendre, Polynomial

import rrlp_pcap
from rrlp_pcap.codec.decoder import dissect
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.gnss.orbits import normalised_legendre
from rrlp_pcap.report.tree import field_tree
from tests.support import draft
from tests.support.captures import read_pdus, rows
from tests.support.ganss import assert_row, bits, filled
from tools.simulation import sky

DRAFT = {"dialect": "rel7-draft"}
# Table A.60, as printed: for each order, the coefficients of x^n, x^(n-2) and so on.
TABLE_A_60 = """0.707; 1.225; 2.372 -0.79; 4.677 -2.81; 9.281 -7.96 0.795; 18.47 -20.5 4.397; 36.81 -50.2 16.73 -0.80;
73.43 -119 53.92 -5.99; 146.6 -274 157.8 -28.7 0.797; 292.7 -620 433.9 -111 7.585"""
AXES = ("radial", "alongTrack", "acrossTrack")
ALMANAC = {
    **{"kepAlmanacE": 20, "kepAlmanacDeltaI": 40, "kepAlmanacOmegaDot": -15, "kepSVHealth": 0},
    **{"kepAlmanacAPowerHalf": 10, "kepAlmanacOmega0": 9000, "kepAlmanacW": -4000, "kepAlmanacM0": 12_000},
    **{"kepAlmanacAF0": 100, "kepAlmanacAF1": 3},
}
TOC_S = 82 * 3600


def almanac(mask="100", count=1, ioda=1):
    elements = [("keplerianAlmanacSet", ALMANAC)] * count
    return {
        "ganssAlmanacModel": {
            "weekNumber": 53,
            "svIDMask": bits(mask),
            "toa": 72,
            "ioda": ioda,
            "ganssAlmanacList": elements,
        }
    }


def corrections(descriptors, strings, **more):
    """`strings` has a CorrCoeffs for each axis and for the clock."""
    satellite = {f"{axis}Corr": {f"{axis}CorrCoeffs": each} for axis, each in zip(AXES, strings, strict=False)}
    satellite |= {"svid": 3, "clockBiasCorr": [{"modelID": 0, "clockBiasCorrCoeffs": strings[3]}]}
    fit = {"fitInterval": 2, "refTimeToC": 82, "refTimeWNoC": 2357 - 1024, "almanacCorrCoeffs": [satellite]}
    identity = {"almanacWeekNumber": 53, "almanacToa": 72, "almanacIODa": 1}
    element = {"almanacID": identity, "coefficientDescriptorList": descriptors, "almanacCorr": [fit]}
    return {"ganssAlmanacCorrections": element | more}


def descriptor(number, widths, scale):
    return {"coefficientDescriptorID": number, "scaleFactor": scale, "coefficientBitCounts": widths}


def string(integers, widths, number=1):
    text = "".join(f"{integer % 2**width:0{width}b}" for integer, width in zip(integers, widths, strict=True))
    return {"coefficientDescriptorID": number, "coefficients": bits(text)[0]}


@settings(max_examples=40)
@given(st.integers(0, 2**32))
def test_codec_agrees_with_asn1tools(seed):
    value = draft.random_value(Random(seed))
    assert rrlp_pcap.decode(draft.encoded(value), **DRAFT) == value
    assert rrlp_pcap.encode(value, **DRAFT) == draft.encoded(value)


def test_the_dialect_is_never_guessed_but_the_error_points_to_it():
    octets = draft.encoded(draft.assistance(almanac()))
    with pytest.raises(rrlp_pcap.DecodeError, match="it decodes as the dialect rel7-draft"):
        rrlp_pcap.decode(octets)
    capture = read_pdus(octets, octets[:-3])
    assert ["rel7-draft" in error for error in capture.messages.error] == [True, False]
    assert len(capture.almanac) == 0
    with pytest.raises(rrlp_pcap.CaptureError, match="'standard', 'rel10' or 'rel7-draft', not 'rel8'"):
        read_pdus(octets, dialect="rel8")


def test_navigation_model_joins_the_high_bits_and_has_its_own_clock_scales():
    orbit = {name: 0 for name in filled("NavModel-KeplerianSet") if name[6:] not in ("Toe", "E", "APowerHalf")}
    orbit |= {"keplerToeLSB": 235, "keplerELSB": 2**23, "keplerAPowerHalfLSB": 64 * 2**19}
    clock = {"stanClockTocLSB": 236, "stanClockAF2": 1, "stanClockAF1": 32, "stanClockAF0": 2**13}
    satellite = {"svID": 0, "svHealth": -3, "iod": 1, "ganssOrbitModel": ("keplerianSet", orbit)}
    model = {
        "nonBroadcastIndFlag": 1,
        "ganssSatelliteList": [satellite | {"ganssClockModel": ("standardClockModelList", [clock])}],
    }
    high_bits = {"toeMSB": 13, "eMSB": 1, "sqrtAMBS": 42}
    table = draft.read(
        *(draft.assistance({"ganssNavigationModel": each}) for each in (model | high_bits, model))
    ).ephemeris
    assert_row(table, toe_s=294_900, toc_s=294_960, e=2**-8 + 2**-10, sqrt_a=5440, health=None, flagged=None)
    assert_row(table, af0_s=2**-20, af1_s_s=2**-40, af2_s_s2=2**-65, broadcast=False)
    assert_row(table, 1, toe_s=None, toc_s=None, e=None, sqrt_a=None)


def test_almanacs_follow_the_mask_and_signals_have_the_drafts_numbers():
    element = {"svID": 0, "doppler0": 0, "codePhase": 0, "intCodePhase": 0, "codePhaseSearchWindow": 0}
    capture = draft.read(
        draft.assistance(
            almanac("1000101", count=4) | {"ganssRefMeasurementAssist": {"ganssRefMeasAssistList": [element]}}
        ),
        draft.assistance({"ganssRefMeasurementAssist": {"ganssSignalID": 0, "ganssRefMeasAssistList": [element]}}),
    )
    assert rows(capture.almanac, "sat", "toa_s") == [(sat, 294_912) for sat in ("E01", "E03", "E07", None)]
    assert rows(capture.acquisition, "signal") == ["E1", "E5a"]


def test_basis_is_that_of_table_a_60():
    x = np.linspace(-1, 1, 41)
    for order, printed in enumerate(TABLE_A_60.split(";")):
        ours = Polynomial.fit(x, normalised_legendre(np.full(len(x), order), x), order).convert().coef[::-2]
        for value, text in zip(ours, printed.split(), strict=True):
            assert value == pytest.approx(float(text), abs=0.51 * 10.0 ** -len(text.partition(".")[2]))


def test_strings_are_cut_by_their_descriptors():
    descriptors = [
        descriptor(1, [5, 3], 2),
        descriptor(7, [12], -4),
        {"coefficientDescriptorID": 8, "coefficientBitCounts": [4]},
    ]
    strings = [string([-16, 3], [5, 3]), string([-24], [12], 7), string([1], [4], 8), string([1], [4], 9)]
    value = draft.assistance(corrections(descriptors, strings))
    table = draft.read(value).almanac_corrections
    assert rows(table, "axis", "order", "coefficient_m", "problem") == [
        ("radial", 0, -64, None),
        ("radial", 1, 12, None),
        ("along_track", 0, -1.5, None),
        ("across_track", None, None, "descriptor 8 has no scale factor"),
        ("clock", None, None, "there is no descriptor 9"),
    ]
    assert_row(table, sat="E03", gps_week=2357, gps_tow_s=TOC_S, fit_interval_s=4 * 3600, almanac_toa_s=294_912)
    lines = field_tree(dissect(draft.encoded(value), module="rel7-draft"), dialect=Dialect.REL7_DRAFT)
    assert [line.strip() for line in lines if line.endswith(" m") and "coefficients" in line] == [
        "coefficients: -64, 12 m",
        "coefficients: -1.5 m",
    ]


def test_a_global_descriptor_overrules_each_strings_own():
    names = [f"{axis}CorrCoefficientDescriptorGlobal" for axis in (*AXES, "clockBias")]
    overall = {name: {"coefficientDescriptorID": 2 + (name == names[3])} for name in names}
    descriptors = [descriptor(1, [8], 0), descriptor(2, [4], 0), descriptor(3, [8, 8], 0)]
    value = corrections(descriptors, [string([0x7F], [8])] * 4, coefficientDescriptorGlobal=overall)
    table = draft.read(draft.assistance(value)).almanac_corrections
    assert rows(table, "coefficient_m", "problem") == [(7, None)] * 3 + [(None, "16 bits needed, 8 sent")]


def simulated(**changes):
    """The almanac's orbit in the simulation, which shares no code with the product."""
    fields = {
        "sqrt_a": (29_600_000**0.5 + 10 / 512) * 2**19,
        "e": 20 * 2**17,
        "m0": 12_000 * 2**16,
        "omega": -4000 * 2**16,
    }
    fields |= {
        "omega0": 9000 * 2**16,
        "omega_dot": -15 * 2**10,
        "i0": (56 / 180 + 40 / 2**14) * 2**31,
        "af0": 100 * 2**12,
        "af1": 96,
    }
    return sky.Satellite(
        3, 0, gm=3.986004418e14, **{name: value + changes.get(name, 0) for name, value in fields.items()}
    )


def test_corrections_fitted_to_a_known_orbit_recover_it():
    coarse, true = simulated(), simulated(sqrt_a=400, e=30_000, m0=20_000, omega0=-25_000, i0=40_000, af0=900, af1=11)

    def clock_s(satellite, tow_s):
        return satellite.af0 * 2**-31 + satellite.af1 * 2**-43 * (tow_s - sky.TOE_S)

    def errors(tow_s):
        position, ahead, behind = (coarse.state(tow_s + step)[0] for step in (0, 0.5, -0.5))
        radial, across = -position / np.linalg.norm(position), np.cross(ahead - behind, position)
        across /= np.linalg.norm(across)
        offset = np.array([radial, np.cross(across, radial), across]) @ (true.state(tow_s)[0] - position)
        return [*offset, sky.LIGHT_M_S * (clock_s(true, tow_s) - clock_s(coarse, tow_s))]

    x = np.linspace(-1, 1, 49)
    series = np.array([errors(TOC_S + 7200 * each) for each in x]).T
    fitted = [Legendre.fit(x, each, 7).coef / np.sqrt(np.arange(8) + 0.5) for each in series]
    strings = [string([round(16 * value) for value in each], [18] * 8) for each in fitted]
    capture = draft.read(
        draft.assistance(almanac()), draft.assistance(corrections([descriptor(1, [18] * 8, -4)], strings))
    )
    for since_s in (-7200, -1234, 0, 5000):
        time = pd.Timestamp(sky.unix_time(TOC_S + since_s), unit="s")
        (row,) = rrlp_pcap.corrected_almanac(capture.almanac, capture.almanac_corrections, time).itertuples()
        want = true.state(TOC_S + since_s)[0]
        assert np.linalg.norm(coarse.state(TOC_S + since_s)[0] - want) > 100
        assert np.linalg.norm([row.x_m, row.y_m, row.z_m] - want) < 0.3
        assert row.clock_bias_s == pytest.approx(clock_s(true, TOC_S + since_s), abs=0.3 / sky.LIGHT_M_S)


@pytest.mark.parametrize(("ioda", "time", "count"), [(1, "11:59:42", 1), (1, "11:59:43", 0), (2, "10:00", 0)])
def test_corrections_hold_only_for_their_almanac_and_their_interval(ioda, time, count):
    capture = draft.read(
        draft.assistance(almanac(ioda=ioda) | corrections([descriptor(1, [8], 0)], [string([1], [8])] * 4))
    )
    store = capture.store()
    assert len(rrlp_pcap.corrected_almanac(store.almanac, store.almanac_corrections, f"2025-03-12 {time}")) == count
