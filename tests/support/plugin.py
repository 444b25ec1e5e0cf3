"""The plugin in a real tshark, and its fields beside the tables."""

import os
import subprocess
from collections import defaultdict
from tempfile import TemporaryDirectory

import pandas as pd
import pytest

from rrlp_pcap.tables.catalogue.model import Kind
from tests.support.captures import ROOT
from tools.dissector_tables import shown_columns

PLUGIN = ROOT / "dissector" / "rrlp_pcap.lua"
COLUMNS = {
    f"rrlp_pcap.{table}.{column.name}": (table, column)
    for table, columns in shown_columns().items()
    for column in columns
}
# The tables fill these from other messages and rows too, so the plugin has only some of their values.
_IDENTITY = ("request_index", "system_info_index", "arfcn", "bsic", "lac", "cell_id", "multiframe_offset")
PARTLY = {f"rrlp_pcap.{table}.{name}" for table in ("eotd_measurements", "reference_cells") for name in _IDENTITY}
PARTLY |= {f"rrlp_pcap.{table}.gps_tow_s" for table in ("corrections", "acquisition")}
PARTLY |= {f"rrlp_pcap.ephemeris_extension.{name}" for name in ("sat", "sat_id", "toc_s")}


def instant(text):
    return pd.Timestamp(text.replace(" UTC", "Z"))


_PARSERS = {
    Kind.TEXT: str,
    Kind.OCTETS: bytes.fromhex,
    Kind.FLAG: lambda text: text in ("1", "True"),
    Kind.TIME: instant,
}


def run_tool(*command, home=None, stdin=None):
    """Away from the user's own settings and plugins. tshark exits with 0 after a Lua error, so its output tells."""
    with TemporaryDirectory() as empty:
        environment = {"PATH": os.environ["PATH"], "HOME": str(home or empty), "LANG": "C.UTF-8"}
        result = subprocess.run(list(map(str, command)), input=stdin, capture_output=True, env=environment, text=True)
    assert result.returncode == 0, result.stderr
    assert "Lua" not in result.stderr
    return result.stdout


def with_plugin(path, *options):
    return run_tool("tshark", "-n", "-X", f"lua_script:{PLUGIN}", "-r", path, *options)


def fields(path, names, *options):
    """For each field, its values with their frames."""
    wanted = [f"-e{name}" for name in ("frame.number", "_ws.lua.error", *names)]
    found = {name: [] for name in names}
    for line in with_plugin(path, *options, "-Tfields", "-Eaggregator=^", *wanted).splitlines():
        frame, error, *cells = line.split("\t")
        assert not error, f"frame {frame}"
        for name, cell in zip(names, cells, strict=True):
            found[name] += [(int(frame), value) for value in cell.split("^") if cell]
    return found


def field(path, name, *options):
    return fields(path, [name], *options)[name]


def rrlp_components(capture):
    messages = capture.messages.query("protocol == 'rrlp'").dropna(subset="component")
    return list(zip(messages.frame, messages.component, strict=True))


def differences(path, capture, *options):
    """The fields whose values in some frame are not the tables', each with the first such frame and both values."""
    found = fields(path, ["rrlp_pcap.component", *COLUMNS], *options)
    assert found.pop("rrlp_pcap.component") == rrlp_components(capture)
    messages, unequal = capture.messages.query("protocol == 'rrlp' and error.isna()").message, {}
    tables = {name: capture.table(name) for name in shown_columns()}
    tables = {name: table[table.message.isin(messages)] for name, table in tables.items()}
    for name, (table, column) in COLUMNS.items():
        parse, rows = _PARSERS.get(column.kind, float), tables[table]
        shown = _by_frame((frame, parse(text)) for frame, text in found[name])
        pairs = zip(rows.frame, rows[column.name], strict=True)
        wanted = _by_frame((frame, value) for frame, value in pairs if not pd.isna(value) and value != "")
        for frame in sorted({*shown, *wanted}, reverse=True):
            values = [pytest.approx(each, rel=1e-12, abs=0) if parse is float else each for each in wanted[frame]]
            if not (_is_among(shown[frame], values) if name in PARTLY else shown[frame] == values):
                unequal[name] = (frame, shown[frame], wanted[frame])
    return unequal


def _is_among(some, others):
    rest = iter(others)
    return all(each in rest for each in some)


def _by_frame(pairs):
    values = defaultdict(list)
    for frame, value in pairs:
        values[frame].append(value)
    return values
