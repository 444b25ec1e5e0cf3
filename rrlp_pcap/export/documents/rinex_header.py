"""What the headers of both kinds of RINEX file share."""

from datetime import UTC, datetime, timedelta

from rrlp_pcap.gnss.time import GPS_EPOCH
from rrlp_pcap.version import __version__

_VERSION = 3.04


def header_line(label: str, contents: str = "") -> str:
    return f"{contents:60}{label}\n"


def opening(file_type: str, system: str) -> str:
    created = f"{datetime.now(UTC):%Y%m%d %H%M%S} UTC"
    return header_line("RINEX VERSION / TYPE", f"{_VERSION:9.2f}{'':11}{file_type:20}{system}") + header_line(
        "PGM / RUN BY / DATE", f"{f'rrlp-pcap {__version__}':40.20}{created}"
    )


def calendar_time(gps_week: int, seconds: float) -> datetime:
    return GPS_EPOCH.astype("datetime64[us]").item() + timedelta(weeks=gps_week, seconds=seconds)
