"""The notebooks run from top to bottom, in a real kernel."""

import re

import nbformat
import papermill
import pytest

from tests.support.captures import ROOT
from tests.support.flows import capture_of
from tools import notebooks

FOLDER = ROOT / "notebooks"


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)


@pytest.fixture
def run(kernel):
    return lambda name, **parameters: shown(
        papermill.execute_notebook(FOLDER / f"{name}.ipynb", None, parameters, cwd=FOLDER, progress_bar=False)
    )


def shown(notebook):
    """The text of all outputs, and the number of pictures."""
    found = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output.text for output in found if output.get("name") == "stderr"] == []
    data = [output.get("data") or {"text/plain": output.text} for output in found]
    text = "".join(each.get("text/html") or each["text/plain"] for each in data)
    return text, sum("image/png" in each for each in data)


@pytest.mark.parametrize(
    ("name", "words"), [("tour", "3 of 6 flows failed"), ("debugging", "acquisition-doppler, by the network")]
)
def test_the_stored_outputs_are_current_and_small(name, words, kernel):
    path = FOLDER / f"{name}.ipynb"
    text, pictures = shown(notebooks.executed(name))
    assert (words in text, pictures) == (True, 4)
    stored_text, stored_pictures = shown(nbformat.read(path, 4))
    # pandas changes its own markup from release to release.
    assert (words_of(stored_text), stored_pictures) == (words_of(text), pictures), "run `make generate`"
    assert path.stat().st_size < 400_000


def words_of(html):
    return re.sub(r"<style.*?</style>|<.*?>", " ", html, flags=re.DOTALL).split()


def test_the_template_is_valid_and_has_no_outputs():
    notebook = nbformat.read(FOLDER / "report.ipynb", 4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") for cell in notebook.cells)


def test_the_template_as_it_is(run):
    text, pictures = run("report")
    assert "failed.pcap" in text
    assert (text.count('class="ladder"'), pictures) == (4, 1 + 2 * 4)


def test_the_template_with_another_capture(run):
    text, pictures = run("report", path=str(ROOT / "captures" / "ganss.pcap"), flows=2)
    assert "ganss.pcap" in text
    assert ("Flow 2" in text, "Flow 1" in text, pictures) == (True, False, 3)
    assert "001010000000002" not in text


def test_the_template_with_an_empty_capture(run, tmp_path):
    (path := tmp_path / "empty.pcap").write_bytes(capture_of())
    assert "No RRLP found" in run("report", path=str(path))[0]
