"""Run notebooks, and store them with outputs that are small and tell nothing of this computer."""

import base64
import io
import os
import re
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbformat import NotebookNode
from PIL import Image

from hyperpbit.common.files import write_text
from hyperpbit.common.kernel_cache import NOTICE

_WIDEST, _COLOURS = 1100, 128
_INLINE = re.compile(r"(?<=data:image/png;base64,)[\w+/=]+")
_TIMING = re.compile(r"<tr><th[^>]*>simulation</th>.*?</tr>|^ +simulation +.*\n?", re.M)
_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}


def refreshed(path: Path) -> NotebookNode:
    """The notebook as it is to be stored, after a run in an empty folder. A warning is an error."""
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(
            notebook,
            timeout=600,
            record_timing=False,
            coalesce_streams=True,
            resources={"metadata": {"path": folder}},
        )
        client.execute(env=os.environ | {"IPYTHONDIR": str(Path(folder, ".ipython"))})
    notebook.metadata = nbformat.from_dict(_METADATA)
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        said = "".join(out.text for out in cell.outputs if out.get("name") == "stderr")
        if said := said.replace(NOTICE, "").strip():
            raise RuntimeError(f"{path.name} warns: {said}\nin the cell\n{cell.source}")
        cell.outputs = [_tidied(out) for out in cell.outputs if out.get("name") != "stderr"]
    return notebook


def _tidied(output: NotebookNode) -> NotebookNode:
    data = output.get("data", {})
    if "image/png" in data:
        output.data = {"image/png": _shrunk(data["image/png"])}
    elif "text/html" in data:
        html = _INLINE.sub(lambda found: _shrunk(found[0]), data["text/html"])
        output.data = {"text/html": _TIMING.sub("", html)}
    elif "text" in output:
        output.text = _TIMING.sub("", output.text)
    return output


def _shrunk(encoded: str) -> str:
    image = Image.open(io.BytesIO(base64.b64decode(encoded))).convert("RGB")
    image.thumbnail((_WIDEST, 10 * _WIDEST), Image.Resampling.LANCZOS)
    stored = io.BytesIO()
    # This method keeps the colours of thin lines, and white stays white.
    few = image.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    few.save(stored, "png", optimize=True)
    return base64.b64encode(stored.getvalue()).decode()


if __name__ == "__main__":
    for each in [*map(Path, sys.argv[1:])] or sorted(Path(__file__).parent.glob("*.ipynb")):
        write_text(each, nbformat.writes(refreshed(each)) + "\n")
        print(f"{each.name}: {each.stat().st_size / 1000:.0f} kB")
