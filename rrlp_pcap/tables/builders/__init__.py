"""For each table that needs more than the catalogue, the function that gives its columns."""

from functools import partial

from rrlp_pcap.gnss.time import DAY_S, HOUR_S
from rrlp_pcap.tables.builder import Builder
from rrlp_pcap.tables.builders import (
    almanac_corrections,
    eotd,
    extensions,
    flows,
    handset,
    inventory,
    orbits,
    places,
    signals,
    timelines,
    times,
)
from rrlp_pcap.tables.catalogue import TABLES

# The tables that lack only a full time: the column with the time of week, or with a remainder and then its modulus.
_TIMES_OF_WEEK = {"ephemeris": "toe_s", "earth_orientation": "gps_tow_s"}
_REMAINDERS = {
    "state_vectors": ("tod_s", DAY_S),
    "sbas_almanac": ("tod_s", DAY_S),
    "ionosphere_grid": ("time_mod_1h_s", HOUR_S),
    "data_bits": ("time_mod_1min_s", 60),
}

BUILDERS: dict[str, Builder] = {
    builder.__name__: builder
    for builder in (
        *(inventory.files, inventory.skipped, inventory.messages, inventory.fields),
        *(flows.calls, flows.flows, flows.procedures, flows.events),
        *(timelines.requests, timelines.assistance, timelines.responses),
        *(times.reference_time, times.time_models, times.utc_model),
        *(places.reference_location, places.positions, places.velocities),
        *(orbits.almanac, orbits.global_health),
        almanac_corrections.almanac_corrections,
        *(extensions.ephemeris_deltas, extensions.ephemeris_extension, extensions.ephemeris_extension_check),
        *(signals.corrections, signals.acquisition, signals.measurements),
        *(eotd.eotd_assistance, eotd.eotd_measurements, eotd.reference_cells),
        *(handset.capabilities, handset.assistance_requests, handset.private_extensions),
    )
}
BUILDERS |= {name: partial(times.with_week, TABLES[name], column) for name, column in _TIMES_OF_WEEK.items()}
BUILDERS |= {name: partial(times.with_full_time, TABLES[name], *sent) for name, sent in _REMAINDERS.items()}
