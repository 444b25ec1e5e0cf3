"""Each measurement beside what was predicted for it."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from rrlp_pcap.arrays import Floats
from rrlp_pcap.gnss.groups import wrapped
from rrlp_pcap.gnss.satellites import CHIPS_PER_MS, LIGHT_M_S
from rrlp_pcap.gnss.time import WEEK_S
from rrlp_pcap.report.grid import records
from rrlp_pcap.report.ladder_rows import Record
from rrlp_pcap.tables.source import TableSource


def predictions(flow: TableSource) -> list[Record]:
    """The rows of `residuals`, and for the signals that it lacks, rows with its columns on acquisition assistance.

    Chips of GPS L1 C/A serve as the unit for every signal.
    """
    rows = records(flow.polars("residuals"))
    covered = {(row["message"], row["set"], row["sat"]) for row in rows}
    assistance = defaultdict(list)
    for row in records(flow.polars("acquisition")):
        assistance[row["sat"], row["signal"]].append(row)
    sets = defaultdict(list)
    for row in records(flow.polars("measurements")):
        earlier = [each for each in assistance[row["sat"], row["signal"]] if each["message"] < row["message"]]
        if earlier and (row["message"], row["set"], row["sat"]) not in covered:
            sets[row["message"], row["set"], row["signal"]].append((row, earlier[-1]))
    return rows + [row for pairs in sets.values() for row in _against_assistance(pairs)]


def _against_assistance(pairs: list[tuple[Record, Record]]) -> Iterator[Record]:
    def column(side: int, name: str) -> Floats:
        return np.array([pair[side][name] for pair in pairs], float)

    elapsed_s = np.nan_to_num(wrapped(column(0, "gps_tow_s") - column(1, "gps_tow_s"), WEEK_S))
    doppler_hz = column(1, "doppler_hz") + np.nan_to_num(column(1, "doppler_rate_hz_s")) * elapsed_s
    approach_ms = column(1, "doppler_m_s") * elapsed_s / LIGHT_M_S * 1000
    offsets_ms = column(0, "code_phase_ms") - (column(1, "code_phase_ms") - approach_ms)
    # The handset's clock is in them all, modulo 1 ms: centre them, and then take off their median.
    offsets_ms = wrapped(offsets_ms - np.angle(np.nansum(np.exp(2j * np.pi * offsets_ms))) / (2 * np.pi), 1)
    if np.isfinite(offsets_ms).any():
        offsets_ms -= np.nanmedian(offsets_ms)
    for (measured, assisted), doppler, offset_ms in zip(pairs, doppler_hz, offsets_ms, strict=True):
        yield {
            "sat": measured["sat"],
            "doppler_hz": measured["doppler_hz"],
            "assisted_doppler_hz": doppler,
            "doppler_window_hz": assisted["doppler_uncertainty_hz"],
            "code_offset_chips": offset_ms * CHIPS_PER_MS,
            "code_window_chips": (assisted["search_window_ms"] or np.nan) * CHIPS_PER_MS,
        }
