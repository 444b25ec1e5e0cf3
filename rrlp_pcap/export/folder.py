"""A capture's tables as a folder of files."""

import json
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from rrlp_pcap import __version__
from rrlp_pcap.analysis import Capture
from rrlp_pcap.export.formats import write_file

FORMAT_VERSION = 1
MANIFEST = "rrlp-pcap.json"
_MADE_FROM_OTHERS = ("assistance", "responses")  # written last, so that the writer need not wait for all those


def export(
    capture: Capture,
    folder: Path,
    format_name: str,
    names: Sequence[str],
    progress: Callable[[float], None] = lambda share: None,
) -> dict[str, int]:
    """Write `NAME.FORMAT` for each table, then a manifest, and return each file's number of rows.

    Nothing in the folder is replaced until every file is whole.
    """
    folder.mkdir(parents=True, exist_ok=True)
    rows: dict[str, int] = {}
    with TemporaryDirectory(prefix=".unfinished-", dir=folder) as scratch:
        # Arrow writes without holding the interpreter, so the next table is built meanwhile.
        with ThreadPoolExecutor(max_workers=1) as writer:
            writes = []
            for name in sorted(names, key=_MADE_FROM_OTHERS.__contains__):
                table, file_name = capture.arrow(name), f"{name}.{format_name}"
                rows[file_name] = len(table)
                writes.append(writer.submit(write_file, table, Path(scratch, file_name), format_name))
                progress(sum(write.done() for write in writes) / len(names))
            for done, write in enumerate(writes, 1):
                write.result()
                progress(done / len(names))
        manifest = {"format_version": FORMAT_VERSION, "written_by": f"rrlp-pcap {__version__}", "rows": rows}
        Path(scratch, MANIFEST).write_text(json.dumps(manifest, indent=2) + "\n")
        for file_name in (*rows, MANIFEST):
            Path(scratch, file_name).replace(folder / file_name)
    return rows
