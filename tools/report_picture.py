"""Take the README's picture of the report: `python -m tools.report_picture`. Needs chromium."""

import io
import re
from pathlib import Path

from PIL import Image
from PIL.PngImagePlugin import PngInfo

from rrlp_pcap.api import read
from rrlp_pcap.report.html.page import page
from tools.browser import chromium

ROOT = Path(__file__).parents[1]
PICTURE = ROOT / "docs" / "images" / "report.png"
_SAMPLE, _CAUSE = "captures/failed.pcap", "measurement-outlier"
_WIDTH_PX = 1200
# Of the flow, it has only the heading, the findings and the plot that shows them.
_CUT = """.totals, #flows, .between, footer, .facts, .flow :is(.ladder, .figures) { display: none !important }"""


def sample_page() -> str:
    with io.BytesIO((ROOT / _SAMPLE).read_bytes()) as file:
        file.name = _SAMPLE
        capture = read(file)
    return page(capture, [capture.flow(capture.findings.query("code == @_CAUSE").flow.iloc[0])])


def first_screen(html: str) -> str:
    """Its words, which the picture carries so that a test can tell when it is stale."""
    return " ".join(re.sub("<.*?>", " ", html[html.index("<header") : html.index("</header>")]).split())


def main() -> None:
    html = sample_page()
    with chromium() as browser:
        tab = browser.new_page(viewport={"width": _WIDTH_PX, "height": 400})
        tab.set_content(html)
        tab.add_style_tag(content=_CUT)
        picture = Image.open(io.BytesIO(tab.screenshot(full_page=True)))
    words = PngInfo()
    words.add_text("Description", first_screen(html))
    picture.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(
        PICTURE, pnginfo=words, optimize=True
    )


if __name__ == "__main__":
    main()
