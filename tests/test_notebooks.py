"""The notebooks run from top to bottom, in a real kernel."""

import json

import nbformat
import papermill
import pytest

from tests.support.captures import ROOT
from tests.support.flows import capture_of

FOLDER = ROOT / "notebooks"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)

    def outputs(name, **parameters):
        """All that it displays as HTML or else as text, and the number of its pictures."""
        notebook = papermill.execute_notebook(
            FOLDER / f"{name}.ipynb", None, parameters, cwd=FOLDER, progress_bar=False
        )
        found = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        assert [output.text for output in found if output.get("name") == "stderr"] == []
        data = [output.get("data") or {"text/plain": output.text} for output in found]
        text = "".join(each.get("text/html") or each["text/plain"] for each in data)
        return text, sum("image/png" in each for each in data)

    return outputs


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)
def test_it_is_valid_and_kept_without_outputs(path):
    notebook = json.loads(path.read_text(encoding="utf-8"))
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") for cell in notebook["cells"])


def test_the_tour(run):
    text, pictures = run("tour")
    assert "3 of 6 flows failed" in text
    assert pictures == 4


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


def test_debugging_finds_the_cause(run):
    text, pictures = run("debugging")
    assert "acquisition-doppler, by the network" in text
    assert pictures == 4
