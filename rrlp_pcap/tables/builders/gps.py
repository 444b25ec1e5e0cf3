"""The GPS tables: what the wire gives, and the columns worked out from that."""

from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.gnss import time as gps_time
from rrlp_pcap.tables.catalogue import gps
from rrlp_pcap.tables.catalogue.model import Table
from rrlp_pcap.tables.messages import Values
from rrlp_pcap.tables.story import Story

_FOUR_HOURS_S = 14_400


def reference_time(story: Story) -> Values:
    rows, values = story.read(gps.REFERENCE_TIME)
    week = story.reference_week[rows.pdu]
    return values | {
        "gps_week": week,
        "utc": gps_time.utc_from_gps(gps_time.gps_time(week, values["gps_tow_s"])),
    }


def ephemeris(story: Story) -> Values:
    values = _with_week_of(story, gps.EPHEMERIS, "toe_s")
    return values | {"iode": values["iodc"] % 256}


def almanac(story: Story) -> Values:
    return _with_full_week(story, gps.ALMANAC)


def acquisition(story: Story) -> Values:
    return _with_week_of(story, gps.ACQUISITION, "gps_tow_s")


def utc_model(story: Story) -> Values:
    return _with_full_week(story, gps.UTC_MODEL)


def corrections(story: Story) -> Values:
    values = _with_week_of(story, gps.CORRECTIONS, "gps_tow_s")
    udre_m = values["udre_m"] * values["udre_scale"]
    return values | {"udre_m": udre_m, "udre_at_validity_m": udre_m * values["udre_growth"]}


def measurements(story: Story) -> Values:
    rows, values = story.read(gps.MEASUREMENTS)
    return values | full_time(story, rows, values) | {"set": rows.list_index("GPS-MsrSetElement") + 1}


def full_time(story: Story, rows: Rows, values: Values) -> Values:
    """The week and time of week of a handset's report, which gives its time modulo four hours."""
    week, tow_s = gps_time.week_and_tow(values["tow_mod_4h_s"], _FOUR_HOURS_S, story.clock[rows.pdu])
    return {"gps_week": week, "gps_tow_s": tow_s}


def _with_week_of(story: Story, table: Table, tow_column: str) -> Values:
    rows, values = story.read(table)
    week, _ = gps_time.week_and_tow(values[tow_column], gps_time.WEEK_S, story.clock[rows.pdu])
    return values | {"gps_week": week}


def _with_full_week(story: Story, table: Table) -> Values:
    rows, values = story.read(table)
    return values | {"gps_week": gps_time.full_week(values["week_mod_256"], 256, story.clock[rows.pdu])}
