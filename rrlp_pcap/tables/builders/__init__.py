"""For each table that needs more than the catalogue, the function that gives its columns."""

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

BUILDERS: dict[str, Builder] = {
    builder.__name__: builder
    for builder in (
        *(inventory.files, inventory.skipped, inventory.messages, inventory.fields),
        *(flows.calls, flows.flows, flows.procedures, flows.events),
        *(timelines.requests, timelines.assistance, timelines.responses),
        *(times.reference_time, times.time_models, times.utc_model, times.earth_orientation, times.ionosphere_grid),
        *(places.reference_location, places.positions, places.velocities),
        *(orbits.ephemeris, orbits.state_vectors, orbits.almanac, orbits.global_health, orbits.sbas_almanac),
        almanac_corrections.almanac_corrections,
        *(extensions.ephemeris_deltas, extensions.ephemeris_extension, extensions.ephemeris_extension_check),
        *(signals.corrections, signals.acquisition, signals.data_bits, signals.measurements),
        *(eotd.eotd_assistance, eotd.eotd_measurements, eotd.reference_cells),
        *(handset.capabilities, handset.assistance_requests, handset.private_extensions),
    )
}
