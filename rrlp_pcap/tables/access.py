"""Gives tables as attributes, and as pandas and Arrow tables."""

from typing import TYPE_CHECKING

import polars as pl

from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.suggestions import suggestion

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa


class TableAccess:
    """A subclass gives each table as a Polars frame, and this class converts it on first use."""

    table_names = tuple(TABLES)

    # Editors and type checkers read these. A test fails if a table of the catalogue is missing.
    files: "pd.DataFrame"
    skipped: "pd.DataFrame"
    messages: "pd.DataFrame"
    fields: "pd.DataFrame"
    calls: "pd.DataFrame"
    flows: "pd.DataFrame"
    procedures: "pd.DataFrame"
    events: "pd.DataFrame"
    requests: "pd.DataFrame"
    assistance: "pd.DataFrame"
    responses: "pd.DataFrame"
    findings: "pd.DataFrame"
    solutions: "pd.DataFrame"
    residuals: "pd.DataFrame"
    sky: "pd.DataFrame"
    reference_time: "pd.DataFrame"
    tow_assist: "pd.DataFrame"
    time_models: "pd.DataFrame"
    utc_model: "pd.DataFrame"
    glonass_utc_model: "pd.DataFrame"
    earth_orientation: "pd.DataFrame"
    reference_location: "pd.DataFrame"
    positions: "pd.DataFrame"
    velocities: "pd.DataFrame"
    ephemeris: "pd.DataFrame"
    state_vectors: "pd.DataFrame"
    clocks: "pd.DataFrame"
    almanac: "pd.DataFrame"
    global_health: "pd.DataFrame"
    glonass_almanac: "pd.DataFrame"
    sbas_almanac: "pd.DataFrame"
    almanac_corrections: "pd.DataFrame"
    ephemeris_extension: "pd.DataFrame"
    ephemeris_deltas: "pd.DataFrame"
    ephemeris_extension_check: "pd.DataFrame"
    ionosphere: "pd.DataFrame"
    ionosphere_nequick: "pd.DataFrame"
    ionosphere_grid: "pd.DataFrame"
    corrections: "pd.DataFrame"
    integrity: "pd.DataFrame"
    acquisition: "pd.DataFrame"
    data_bits: "pd.DataFrame"
    auxiliary: "pd.DataFrame"
    measurements: "pd.DataFrame"
    eotd_assistance: "pd.DataFrame"
    eotd_measurements: "pd.DataFrame"
    reference_cells: "pd.DataFrame"
    capabilities: "pd.DataFrame"
    assistance_requests: "pd.DataFrame"
    private_extensions: "pd.DataFrame"
    ciphering: "pd.DataFrame"
    deciphering_keys: "pd.DataFrame"

    def __init__(self) -> None:
        self._arrow: dict[str, pa.Table] = {}
        self._pandas: dict[str, pd.DataFrame] = {}

    def polars(self, name: str) -> pl.DataFrame:
        raise NotImplementedError

    def table(self, name: str) -> "pd.DataFrame":
        """Return the table of this name as a pandas DataFrame."""
        arrow = self.arrow(name)
        if name not in self._pandas:
            self._pandas[name] = arrow.to_pandas()
        return self._pandas[name]

    def arrow(self, name: str) -> "pa.Table":
        """Return the table of this name as an Arrow table."""
        from rrlp_pcap.tables.arrow import to_arrow

        frame = self.polars(name)
        if name not in self._arrow:
            self._arrow[name] = to_arrow(name, frame)
        return self._arrow[name]

    def _forget(self, name: str) -> None:
        self._arrow.pop(name, None)
        self._pandas.pop(name, None)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *TABLES]

    if not TYPE_CHECKING:  # a type checker would otherwise accept any attribute

        def __getattr__(self, name):
            if name not in TABLES:
                raise AttributeError(f"a Capture has no table {name!r}; {suggestion(name, TABLES, 'its tables')}")
            return self.table(name)
