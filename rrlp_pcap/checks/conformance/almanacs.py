"""Almanacs that are not what they claim to be, and the draft's corrections to them."""

from collections.abc import Iterator

import polars as pl

from rrlp_pcap.checks.conformance.capture_gaps import unless_missed
from rrlp_pcap.checks.conformance.facts import DRAFT, SATELLITE, Facts
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import counted, listed, named, system_names
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.tables.frames import distinct, frame_of, grouped, join, rows

_FLAGS = ("GPSAlmanac-R10-Ext", "GANSSAlmanacModel-R10-Ext")
_FEWEST_GPS, _FEWEST_GLOBAL = 24, 4  # the baseline constellation of GPS; and the fewest that give any position
_IDENTITY = {"week_mod_256": "week {:g}", "toa_s": "toa {:g} s", "ioda": "issue {:g}"}


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, A.4.2.4 and Table A.29w")
def almanac_incomplete(facts: Facts) -> Iterator[Found]:
    """An almanac is called complete, but it lacks satellites.

    The delivery has an ephemeris or acquisition assistance for a satellite that the almanac lacks. Or the almanac has
    fewer than 24 satellites of GPS, or fewer than 4 of Galileo, GLONASS or BeiDou. A handset may conclude that the
    missing satellites do not exist, and never search for them.

    What to do: Ask the server's vendor to set `completeAlmanacProvided` to FALSE unless it sends the whole
    constellation. With a simulator that has few satellites, ignore this rule.
    """
    if not any(map(facts.decoded.at, _FLAGS)):
        return

    def entries(*tables: str, columns: tuple[str, ...] = ()) -> pl.DataFrame:
        each = pl.concat([facts.satellites(name, "system", *columns) for name in tables], how="diagonal")
        return facts.with_message(each, "message", "transfer")

    key = ["transfer", "in_ganss", "system"]
    # Each SBAS has an almanac of its own, which may well have a single satellite.
    almanacs = entries("almanac", "glonass_almanac", columns=("complete",))
    almanacs = join(almanacs, facts.finished_transfers, "transfer", "semi")
    claimed = grouped(almanacs, key, pl.col("message", "complete").drop_nulls().last(), sats=pl.col("sat").n_unique())
    # The IDs from 32 on in a GPS list are those of augmentation systems, which its almanac need not have.
    others = entries("ephemeris", "state_vectors", "acquisition", columns=("sat_id",))
    others = others.filter(pl.col("in_ganss") | (pl.col("sat_id") < 32))
    lacking = grouped(join(others, almanacs, ["transfer", *SATELLITE], "anti"), key, lacking=distinct("sat"))
    for row in rows(join(claimed.filter("complete"), lacking, key, "left")):
        fewest = _FEWEST_GPS if not row.in_ganss else 0 if row.system in ("qzss", "gps") else _FEWEST_GLOBAL
        text = f"The {system_names(row.system)} almanac is called complete, but"
        if row.lacking:
            text += f" it lacks {named(row.lacking)}, for which the same delivery has other assistance."
        elif row.sats < fewest:
            text += f" it has only {counted(row.sats, 'satellite')}."
        else:
            continue
        clause = "TS 44.031, A.4.2.6.2 and Table A.55.24" if row.in_ganss else None
        yield from unless_missed(facts, [Found(row.message, text, clause=clause)])


@rule(Severity.ERROR, Side.NETWORK, f"{DRAFT}, Table A.56")
def almanac_corrections_mismatch(facts: Facts) -> Iterator[Found]:
    """Almanac corrections of the Release 7 draft name a different almanac from the one that the handset was sent.

    The handset must not use them then. The week, the time and the issue are compared, as far as both elements have
    them. It is an error if the almanac is in the same delivery, and a warning if it came earlier in the flow.

    What to do: Report both frames to the server's vendor. The server should send the almanac for which it computed the
    corrections.
    """
    if not facts.decoded.at("AlmanacID"):
        return
    wanted = [f"almanac_{name}" for name in _IDENTITY]
    corrections = facts.frame("almanac_corrections", "message", "flow", "system", *wanted).unique(maintain_order=True)
    almanacs = facts.frame("almanac", "message", "flow", "system", *_IDENTITY).unique(maintain_order=True)
    pairs = join(
        facts.with_message(corrections, "message", "transfer"),
        facts.with_message(almanacs, "message", "transfer"),
        ["flow", "system"],
        suffix="_sent",
    )
    # The handset has the almanac of the same delivery, or else the last one before it.
    pairs = pairs.filter(pl.col("transfer_sent") <= pl.col("transfer"))
    pairs = pairs.unique(["message", "system", *wanted], keep="last", maintain_order=True)
    differs = pl.any_horizontal(pl.col(name) != pl.col(f"almanac_{name}") for name in _IDENTITY)
    for row in pairs.filter(differs).iter_rows(named=True):
        ours, theirs = (
            listed(
                words.format(value) for name, words in _IDENTITY.items() if (value := row[prefix + name]) is not None
            )
            for prefix in ("almanac_", "")
        )
        where = facts.cited(row["message_sent"], within=row["message"])
        found = Found(row["message"], f"The corrections are for the almanac of {ours}, but {where} has {theirs}.")
        if row["transfer_sent"] == row["transfer"]:
            yield found
        else:
            yield from unless_missed(facts, [found._replace(severity=Severity.WARNING)], from_start=False)


@rule(Severity.ERROR, Side.NETWORK, f"{DRAFT}, Table A.54")
def almanac_mask_mismatch(facts: Facts) -> Iterator[Found]:
    """An almanac of the Release 7 draft has a different number of satellites from the number that its mask names.

    Only the mask says which entry belongs to which satellite, so the handset may assign the orbits wrongly.

    What to do: Report the frame to the server's vendor.
    """
    almanacs = Rows(facts.decoded, "GANSSAlmanacModel")
    if not almanacs.may_have("GANSSAlmanacModel.svIDMask"):
        return
    masks = frame_of(
        {"message": almanacs.pdu, "almanac": almanacs.position, "mask": almanacs.names("GANSSAlmanacModel.svIDMask")}
    )
    elements = frame_of({"almanac": Rows(facts.decoded, "GANSSAlmanacElement").position_of("GANSSAlmanacModel")})
    counts = join(masks, grouped(elements, "almanac", pl.len()), "almanac", "left")
    counts = counts.select("message", sent=pl.col("len").fill_null(0), named=pl.col("mask").str.count_matches("1"))
    for row in rows(counts.filter(pl.col("sent") != pl.col("named"))):
        yield Found(row.message, f"The almanac has {counted(row.sent, 'satellite')}, but its mask names {row.named}.")


RULES = (almanac_incomplete, almanac_corrections_mismatch, almanac_mask_mismatch)
