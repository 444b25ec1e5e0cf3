"""The result of `Capture.diff`."""

from html import escape

from rrlp_pcap.report.diff import compare, differing
from rrlp_pcap.report.diff.selection import ChosenFlow
from rrlp_pcap.report.diff.text import diff_text

_WIDTH = 120


class Diff:
    """A working flow beside a failing one. Printing it gives the text of `rrlp-pcap diff`.

    `flows` has the numbers of the two, and `sections` the names of the sections in which they differ.
    """

    def __init__(self, a: ChosenFlow, b: ChosenFlow) -> None:
        self._a, self._b, self._lines = a, b, compare(a.flow, b.flow)
        self.flows = (a.flow.flow_number, b.flow.flow_number)
        self.sections = differing(self._lines)

    @property
    def differs(self) -> bool:
        return bool(self.sections)

    def text(self, width: int = _WIDTH, everything: bool = False) -> str:
        """Lay out the comparison in two columns. With `everything`, include what is alike."""
        return "\n".join(diff_text(self._a, self._b, self._lines, width, everything))

    def __repr__(self) -> str:
        return self.text()

    def _repr_html_(self) -> str:
        return f"<pre>{escape(self.text())}</pre>"
