"""Makes pyshark keep a frame's fields in order, since only the order shows to which bundled message each belongs."""

import asyncio
import json
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from packaging.version import Version
from pyshark import FileCapture
from pyshark.tshark.output_parser.tshark_json import TsharkJsonParser

from rrlp_pcap.pipeline.tshark.programs import find_program


def ordered_fields(path: str, display_filter: str, options: list[str], wanted: frozenset[str]) -> list[Any]:
    """Give a list of the wanted fields for each frame. The value of `NAME_raw` is its octets in hex."""
    with closing(asyncio.new_event_loop()) as loop:
        asyncio.set_event_loop(loop)
        with _OrderedCapture(
            path,
            wanted,
            keep_packets=False,
            display_filter=display_filter,
            use_json=True,
            include_raw=True,
            custom_parameters=options,
            eventloop=loop,
            tshark_path=find_program("tshark"),
        ) as capture:
            return list(capture)


class _OrderedCapture(FileCapture):
    def __init__(self, path: str, wanted: frozenset[str], **options: Any) -> None:
        self._wanted = wanted
        super().__init__(path, **options)

    def _get_tshark_version(self) -> Version:
        # For any later version pyshark asks tshark to group layers of the same name.
        return Version("2.6.0")

    def _setup_tshark_output_parser(self) -> TsharkJsonParser:
        return _OrderedParser(self._wanted)

    async def _cleanup_subprocess(self, process: Any) -> None:
        # pyshark kills a tshark that has just ended, and then now and again takes it to have crashed.
        if self._eof_reached:
            await process.wait()
        await super()._cleanup_subprocess(process)


class _OrderedParser(TsharkJsonParser):
    def __init__(self, wanted: frozenset[str]) -> None:
        super().__init__()
        self._wanted = wanted

    def _parse_single_packet(self, packet: bytes) -> list[tuple[str, str]]:
        return list(self._flattened(json.loads(packet.decode(errors="replace"), object_pairs_hook=tuple)))

    def _flattened(self, pairs: tuple[tuple[str, Any], ...]) -> Iterator[tuple[str, str]]:
        for name, value in pairs:
            if isinstance(value, tuple):
                yield from self._flattened(value)
            elif name in self._wanted:
                yield name, value[0] if isinstance(value, list) else value
