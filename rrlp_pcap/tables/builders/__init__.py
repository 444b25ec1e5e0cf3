"""For each table, the function that gives its columns."""

from collections.abc import Callable

from rrlp_pcap.tables.builders import flows, gps, inventory, places, timelines
from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.messages import Values
from rrlp_pcap.tables.story import Story

# A table that is not listed has only columns that come straight from the wire.
_BUILDERS: dict[str, Callable[[Story], Values]] = {
    "files": inventory.files,
    "skipped": inventory.skipped,
    "messages": inventory.messages,
    "fields": inventory.fields,
    "flows": flows.flows,
    "procedures": flows.procedures,
    "events": flows.events,
    "requests": timelines.requests,
    "assistance": timelines.assistance,
    "responses": timelines.responses,
    "reference_time": gps.reference_time,
    "ephemeris": gps.ephemeris,
    "almanac": gps.almanac,
    "acquisition": gps.acquisition,
    "utc_model": gps.utc_model,
    "corrections": gps.corrections,
    "measurements": gps.measurements,
    "reference_location": places.reference_location,
    "positions": places.positions,
}


def build(story: Story, name: str) -> Values:
    return _BUILDERS[name](story) if name in _BUILDERS else story.read(TABLES[name])[1]
