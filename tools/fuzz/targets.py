"""What must hold for any input. A check raises an exception if it does not."""

import io
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
from typer.testing import CliRunner

from rrlp_pcap.api import Capture
from rrlp_pcap.carriers.extractor import Extractor
from rrlp_pcap.carriers.prefilter import prefilter
from rrlp_pcap.cli.commands import app
from rrlp_pcap.codec.batch import decode_batch
from rrlp_pcap.codec.decoder import dissect, dissect_rrlp
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.export.documents import documents
from rrlp_pcap.export.formats import write_csv, write_json_lines
from rrlp_pcap.inputs.errors import CaptureError, CaptureWarning
from rrlp_pcap.inputs.files import Input, inputs_of
from rrlp_pcap.inputs.frames import BATCH_OCTETS
from rrlp_pcap.inputs.keylog import KeyLog
from rrlp_pcap.inputs.navigation import read_navigation
from rrlp_pcap.inputs.text_choices import Form, Layer, Stated
from rrlp_pcap.pipeline.message_store import MessageStore
from rrlp_pcap.pipeline.options import Options
from rrlp_pcap.pipeline.partitions import FlowIndex
from rrlp_pcap.pipeline.run import Run
from rrlp_pcap.pipeline.spill import SpillStore
from rrlp_pcap.report.frame import frame_fields
from rrlp_pcap.report.ladder import ladder
from rrlp_pcap.report.overview import overview
from rrlp_pcap.report.tree import field_tree
from tools.fuzz import inputs, texts

_COMMANDS = (
    "show IN",
    "show IN --store",
    "check IN",
    "check IN --format junit",
    "export IN --workers 1 -o OUT",
    "diff IN --flow 1 --flow 2",
    "report IN --flow 1 -o OUT",
    "annotate IN -o OUT",
    "extract IN --flow 1 -o OUT",
    "extract IN --pdus -o OUT",
)


class Target(NamedTuple):
    """An input that `keeps_form` stays a pcap, and only its frames change."""

    check: Callable[[bytes], None]
    seeds: Callable[[list[Path]], Iterable[bytes]]
    keeps_form: bool = False


@contextmanager
def _clear_errors_only() -> Iterator[None]:
    """A warning of numpy's would reach the user as a line of our source, so it is a fault too."""
    with warnings.catch_warnings(), suppress(CaptureError):
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", CaptureWarning)
        yield


def check_file(data: bytes) -> None:
    """Any file is refused or gives frames, and the same ones in batches of any size."""

    def frames_of(batch_octets: int) -> tuple[object, ...]:
        source, frames, secrets = Input(io.BytesIO(data)), list[object](), b""
        for batch in source.batches(0, batch_octets):
            assert (batch.start <= batch.end).all()
            assert (batch.end <= len(batch.data)).all()
            octets = [batch.data[start:end] for start, end in zip(batch.start, batch.end, strict=True)]
            columns = (each.tolist() for each in (batch.number, batch.time, batch.cut, batch.link_type))
            frames += zip(octets, *columns, strict=True)
            secrets += batch.secrets
        return frames, secrets, source.damage is None

    with _clear_errors_only():
        assert frames_of(BATCH_OCTETS) == frames_of(len(data) // 3 + 1)


def check_text(data: bytes) -> None:
    """Any text is refused or read, in whichever form and layer is stated. The size of the input chooses them."""
    forms, layers = [None] * 8 + list(Form), [None] * 15 + list(Layer)
    stated = Stated(forms[len(data) % len(forms)], layers[len(data) % len(layers)])
    with _clear_errors_only():
        source, extractor = Input(io.BytesIO(data), stated=stated), Extractor(KeyLog(), lambda *_: [])
        for frames in source.batches(0, len(data) + 1):
            assert (np.diff(frames.number) >= 0).all()
            extractor.feed(frames)
        extractor.finish([source])


def check_archive(data: bytes) -> None:
    """Any archive is refused, or its members give frames or are noted as unreadable."""
    with _clear_errors_only():
        for each in inputs_of(io.BytesIO(data)):
            _use_up(each.batches(0, BATCH_OCTETS))
            assert each.format or each.damage


def check_pasting(data: bytes) -> None:
    """`decode` and `encode` end with one of their exit statuses, whatever is on standard input."""
    for words in (["decode", "-", "--format", "json" if len(data) % 2 else "tree"], ["encode", "-"]):
        with _clear_errors_only():
            assert CliRunner().invoke(app, words, input=data, catch_exceptions=False).exit_code in (0, 2)


def check_key_log(data: bytes) -> None:
    """What we pass on to tshark is plain lines, which say the same when read again."""
    keys, again = KeyLog(), KeyLog()
    keys.add(data)
    again.add(keys.text().encode("ascii"))
    assert again.text() == keys.text()


def check_navigation(data: bytes) -> None:
    """Any file is refused, or can be checked and solved with."""
    with _clear_errors_only(), NamedTemporaryFile() as file:
        file.write(data)
        file.flush()
        options = replace(_options("standard"), navigation=read_navigation(file.name))
        capture = Capture(Run([Input(inputs.CAPTURES / "failed.pcap")], options))
        _use_up(map(capture.arrow, ("findings", "solutions", "residuals", "sky")))


def check_decoders(data: bytes) -> None:
    """The two decoders find the same leaves, error and remarks; and a field tree can be drawn."""
    with _clear_errors_only():
        for type_name, module in (("PDU", "rrlp"), ("PDU", "rel7-draft"), ("ULP-PDU", "ulp")):
            single, batch = dissect(data, type_name, module=module), decode_batch([data], type_name, module)
            assert (single.error, single.remarks) == (batch.errors.get(0), batch.remarks.get(0, []))
            leaves = {(leaf.path, leaf.bit_offset) for leaf in single.root.leaves()} if single.root else set()
            columns = (column for column in batch if column.node.is_leaf)
            places = (zip(each.paths(np.arange(len(each))), each.position.tolist(), strict=True) for each in columns)
            assert leaves == set().union(*places)
        for dialect in Dialect:
            _use_up(field_tree(dissect_rrlp(data, dialect), dialect=dialect))


def check_carriers(data: bytes) -> None:
    """The carriers find the same in batches of any size, and find the same PDUs in what the prefilter keeps."""

    def found(batch_octets: int, prefiltered: bool = False) -> dict[str, Any]:
        source, store = Input(io.BytesIO(data)), MessageStore(SpillStore())
        extractor = Extractor(KeyLog(), lambda *_: [], store.collector())
        for frames in source.batches(0, batch_octets):
            extractor.feed(prefilter(frames)[0] if prefiltered else frames)
        store.summary = extractor.finish([source])
        traffic = FlowIndex(store).partitions(1)[0].traffic()
        columns = {
            f"{kind}.{name}": column.tolist()
            for kind, records in (("pdus", traffic.pdus), ("events", traffic.events))
            for name, column in vars(records).items()
            if name != "ordinal"
        }
        flows = [(each.carrier, each.link, each.imsi) for each in traffic.flows]
        return columns | {"flows": flows} | ({} if prefiltered else {"skipped": traffic.summary.skipped})

    with _clear_errors_only():
        expected = found(BATCH_OCTETS)
        for name, value in found(len(data) // 3 + 1).items():
            assert value == expected[name], f"{name} depends on the batch size"
        for name, value in found(BATCH_OCTETS, prefiltered=True).items():
            assert value == expected[name], f"{name} depends on the prefilter"


def check_tables(data: bytes) -> None:
    """Every table can be built, written and shown. The size of the input chooses among the options."""
    options = _options("rel7-draft" if len(data) % 5 == 0 else "standard")
    with _clear_errors_only():
        capture = Capture(
            Run([Input(io.BytesIO(data))], replace(options, navigation=None) if len(data) % 2 else options)
        )
        for name in Capture.table_names:
            table = capture.arrow(name)
            table.validate(full=True)
            (write_csv if len(data) % 3 else write_json_lines)(capture.polars(name)[:20], io.StringIO())
        _use_up(overview(capture))
        for name in ("rinex", "geojson", "kml"):
            _use_up(piece for _, pieces in documents(capture, name) for piece in pieces)
        if messages := capture.arrow("messages").select(["flow", "frame"]).to_pylist():
            chosen = messages[len(data) % len(messages)]
            _use_up(ladder(capture.flow(chosen["flow"]), 120))
            _use_up(frame_fields(capture, chosen["frame"]))


def check_commands(data: bytes) -> None:
    """A command ends with one of its exit statuses. The size of the input chooses which command."""
    _run(data, _COMMANDS[len(data) % len(_COMMANDS)])


def check_rewriting(data: bytes) -> None:
    """The commands that copy a file's blocks have a reader of their own."""
    _run(data, "annotate IN -o OUT" if len(data) % 8 < 4 else "extract IN --flow 1 -o OUT")


def _run(data: bytes, command: str) -> None:
    with _clear_errors_only(), TemporaryDirectory() as scratch:
        Path(scratch, "IN").write_bytes(data)
        words = [str(Path(scratch, word)) if word.isupper() else word for word in command.split()]
        result = CliRunner().invoke(app, words, catch_exceptions=False)
        assert result.exit_code in (0, 1, 2)
        assert "Usage:" not in result.output


@cache
def _options(dialect: str) -> Options:
    return Options.of(dialect, nav=inputs.NAVIGATION)


def _use_up(items: Iterable[object]) -> None:
    deque(items, maxlen=0)


TARGETS = {
    "files": Target(check_file, inputs.files),
    "text": Target(check_text, texts.texts),
    "archives": Target(check_archive, texts.archives),
    "pasting": Target(check_pasting, texts.texts),
    "keylog": Target(check_key_log, inputs.key_logs),
    "navigation": Target(check_navigation, inputs.navigation_files),
    "decoders": Target(check_decoders, inputs.messages),
    "carriers": Target(check_carriers, inputs.captures, keeps_form=True),
    "tables": Target(check_tables, inputs.captures_and_pdus, keeps_form=True),
    "commands": Target(check_commands, inputs.captures_and_pdus, keeps_form=True),
    "rewriting": Target(check_rewriting, inputs.files),
}
