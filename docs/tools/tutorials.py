"""The notebooks as pages of the site: each is run afresh, so that its output and pictures are today's.

Set ``VIVAX_BAYES_SKIP_TUTORIALS=1`` to leave the output out, which makes a build take seconds.
"""

import logging
import os
import shutil
import tempfile
from base64 import b64decode
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbformat import NotebookNode

FOLDER = "tutorials"  # in the site
_LONGEST_CELL = 900  # seconds; the first fit on a new machine also compiles the solvers
log = logging.getLogger("mkdocs.hooks")


def run_all(root: Path) -> dict[str, str | bytes]:
    """Run the notebooks of the repository at `root`. Give their pages and pictures, by path in the site."""
    files: dict[str, str | bytes] = {}
    for path in sorted((root / "notebooks").glob("*.ipynb")):
        notebook = nbformat.read(path, as_version=4)
        if not os.environ.get("VIVAX_BAYES_SKIP_TUTORIALS"):
            log.info("Running %s", path.name)
            _run(notebook, root)
        files |= _as_page(notebook, path.stem)
    return files


def _run(notebook: NotebookNode, root: Path) -> None:
    """Execute a notebook in a scratch folder that has the example data beside it, as the repository's has."""
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(root / "data", Path(scratch, "data"))
        folder = Path(scratch, "notebooks")
        folder.mkdir()
        NotebookClient(notebook, timeout=_LONGEST_CELL, resources={"metadata": {"path": folder}}).execute()


def _as_page(notebook: NotebookNode, name: str) -> dict[str, str | bytes]:
    """Turn a notebook into a Markdown page called `name` and its pictures, by path in the site.

    Standard error, which holds progress bars and warnings that name a local file, is left out.
    """
    pictures: dict[str, str | bytes] = {}
    blocks = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            blocks.append(cell.source)
            continue
        blocks.append(f"```python\n{cell.source}\n```")
        for output in cell.outputs:
            data = output.get("data", {})
            if "image/png" in data:
                picture = f"{name}-{len(pictures) + 1}.png"
                pictures[f"{FOLDER}/{picture}"] = b64decode(data["image/png"])
                blocks.append(f'<img src="{picture}" alt="The figure that the code above draws">')
            elif "text/html" in data:
                blocks.append(f'<div class="output">\n{data["text/html"]}\n</div>')
            elif "text/plain" in data or output.get("name") == "stdout":
                text = data.get("text/plain") or output.get("text", "")
                blocks.append(f"```{{.text .output .no-copy}}\n{text.strip()}\n```")
    blocks.append(f"To run this page yourself, open `notebooks/{name}.ipynb` with Jupyter.")
    return pictures | {f"{FOLDER}/{name}.md": "\n\n".join(blocks) + "\n"}
