"""The header lines and the helpers that navigation and observation files share."""

from datetime import UTC, datetime, timedelta

from rrlp_pcap.gnss.time import GPS_EPOCH
from rrlp_pcap.tables.source import TableSource
from rrlp_pcap.version import __version__

_VERSION = 3.04


def header_line(label: str, contents: str = "") -> str:
    return f"{contents:60}{label}\n"


def opening(file_type: str, system: str) -> str:
    """Return the first two lines of a header."""
    version = header_line("RINEX VERSION / TYPE", f"{_VERSION:9.2f}{'':11}{file_type:20}{system}")
    program = f"rrlp-pcap {__version__}"
    return version + header_line("PGM / RUN BY / DATE", f"{program:40.20}{datetime.now(UTC):%Y%m%d %H%M%S} UTC")


def glonass_channels(capture: TableSource) -> dict[str, int]:
    """Return the frequency channel of each GLONASS satellite for which a message gives one."""
    tables = (capture.polars(name).select("sat", "channel").drop_nulls() for name in ("glonass_almanac", "auxiliary"))
    return dict(row for table in tables for row in table.iter_rows())


def calendar_time(gps_week: int, seconds: float) -> datetime:
    return GPS_EPOCH.astype("datetime64[us]").item() + timedelta(weeks=gps_week, seconds=seconds)
