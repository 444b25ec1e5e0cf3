"""Run the notebooks that are stored with their outputs: `python -m tools.notebooks`."""

import base64
import io
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient
from PIL import Image

FOLDER = Path(__file__).parents[1] / "notebooks"
WITH_OUTPUTS = ("tour", "debugging")  # the third is a template
_COLOURS = 64


def executed(name: str) -> Any:
    """The notebook with fresh outputs, and with nothing that tells of the machine that ran it."""
    notebook = nbformat.read(FOLDER / f"{name}.ipynb", 4)
    metadata = dict(notebook.metadata)
    client = NotebookClient(notebook, resources={"metadata": {"path": str(FOLDER)}}, record_timing=False)
    client.execute()
    notebook.metadata = nbformat.from_dict(metadata)
    for output in (each for cell in notebook.cells for each in cell.get("outputs", [])):
        data = output.get("data", {})
        if "image/png" in data:
            data["image/png"] = _with_fewer_colours(data["image/png"])
        if "text/html" in data:
            data.pop("text/plain", None)  # it may hold an object's address, and no viewer shows it
    return notebook


def _with_fewer_colours(png: str) -> str:
    picture, small = Image.open(io.BytesIO(base64.b64decode(png))), io.BytesIO()
    picture.convert("RGB").quantize(_COLOURS, dither=Image.Dither.NONE).save(small, "PNG", optimize=True)
    return base64.b64encode(small.getvalue()).decode()


def main() -> None:
    for name in WITH_OUTPUTS:
        nbformat.write(executed(name), FOLDER / f"{name}.ipynb")


if __name__ == "__main__":
    main()
