"""Run the notebooks and store them with small outputs: `python notebooks/refresh.py [NOTEBOOK...]`."""

import base64
import io
import re
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

WIDTH, COLOURS = 1000, 64
_WARNING = re.compile(r"^\S+:\d+: (EmsWarning: .*)$", re.MULTILINE)


def shrunk(png: str) -> str:
    image = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB")
    image.thumbnail((WIDTH, 10 * WIDTH))
    image.quantize(COLOURS, Image.Quantize.FASTOCTREE).save(small := io.BytesIO(), "png", optimize=True)
    return base64.b64encode(small.getvalue()).decode()


def tidied(outputs: list) -> list:
    """Of standard error only our own warnings are kept, without the paths and progress around them."""
    kept = []
    for output in outputs:
        if output.get("name") == "stderr":
            output.text = "".join(f"{warning}\n" for warning in _WARNING.findall(output.text))
        if "image/png" in output.get("data", {}):
            output.data["image/png"] = shrunk(output.data["image/png"])
        if output.get("text") != "":
            kept.append(output)
    return kept


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, 4)
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(notebook, record_timing=False, resources={"metadata": {"path": folder}}).execute()
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = tidied(cell.outputs)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for name in sys.argv[1:] or sorted(Path(__file__).parent.glob("*.ipynb")):
        refresh(Path(name))
