"""The tables of a capture window by window, on one machine.

Reading needs only numpy. So it starts in a copy of this process, and Arrow and the tables are imported meanwhile.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from rrlp_pcap.capture.inputs import Input
from rrlp_pcap.carriers.core.spool import Spool
from rrlp_pcap.carriers.core.traffic import Collector
from rrlp_pcap.reading import Options, Progress, spool_of
from rrlp_pcap.streaming.choice import Choice
from rrlp_pcap.streaming.copies import CAN_FORK, Copy, forked
from rrlp_pcap.streaming.disk import DiskShelf

if TYPE_CHECKING:
    import pyarrow as pa

    from rrlp_pcap.streaming.plan import Account

SPOOL_IN_MEMORY = 40 << 20
PIECES_IN_MEMORY = 80 << 20
_SHARE_OF_READING = 0.25
_Read = Callable[[Progress], Spool]


class Stream:
    """Gives, once, the chosen tables of each window by name. Joined, they are the capture's; there is at least one.

    Each dict is emptied when the next is asked for. After the last there is an `account`.
    """

    account: "Account"

    def __init__(self, windows: Callable[["Stream"], Iterator[dict[str, "pa.Table"]]]) -> None:
        self._windows = windows

    def __iter__(self) -> Iterator[dict[str, "pa.Table"]]:
        return self._windows(self)


@contextmanager
def streamed(
    inputs: list[Input],
    options: Options,
    choice: Choice,
    workers: int = 1,
    scratch: Path | None = None,
    progress: Progress = lambda share: None,
) -> Iterator[Stream]:
    """What does not fit in memory goes to a temporary folder, in `scratch` if that is given."""

    def windows(stream: Stream) -> Iterator[dict[str, "pa.Table"]]:
        from rrlp_pcap.streaming.assembly import Assembly

        spool = read(lambda share: progress(_SHARE_OF_READING * share))
        assembly = Assembly(spool, options, choice, workers, DiskShelf(folder, PIECES_IN_MEMORY))
        for tables in stack.enter_context(closing(assembly.windows())):
            yield tables
            tables.clear()  # or whoever took them would hold them while the next are built
            progress(_SHARE_OF_READING + (1 - _SHARE_OF_READING) * assembly.share_done)
        stream.account = assembly.account()

    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory("", "rrlp-pcap-", scratch, ignore_cleanup_errors=True)))
        read: _Read = partial(spool_of, inputs, options, Collector(DiskShelf(folder, SPOOL_IN_MEMORY)))
        if workers > 1 and CAN_FORK:
            read = partial(_awaited, stack.enter_context(forked(partial(_serve, read))))
        yield Stream(windows)


def _serve(read: _Read, pipe: Connection) -> None:
    pipe.send(read(pipe.send))


def _awaited(reader: Copy, progress: Progress) -> Spool:
    while not isinstance(answer := reader.receive(), Spool):
        progress(answer)
    return answer
