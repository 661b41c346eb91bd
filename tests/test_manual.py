"""The manual's commands run as written. `make docs` runs the notebooks."""

import json
import re
import shlex
import shutil

import pytest

from tests.conftest import ROOT
from tests.regional.made_up import write_examples

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def commands(page):
    blocks = re.findall(r"^```sh\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    lines = [shlex.split(line, comments=True) for block in blocks for line in block.splitlines()]
    return [words[1:] for words in lines if words[:1] == ["vivax-bayes"]]


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_the_commands_of_a_page_run(page, command, fitted, tmp_path, monkeypatch):
    for name in ("cases", "weather"):
        shutil.copy(ROOT / "data" / f"synthetic_{name}.csv", tmp_path / f"{name}.csv")
    shutil.copy(fitted(), tmp_path / "fit.nc")
    write_examples(tmp_path)
    monkeypatch.chdir(tmp_path)
    for words in commands(page):
        if "--joint" in words:
            words += ["--particles", "50", "--runs", "1"]
        redirected = words[-2:-1] == [">"]
        status, out, err = command(*(words[:-2] if redirected else words))
        assert status == 0, (words, err)
        if redirected:
            (tmp_path / words[-1]).write_text(out, "utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_without_outputs(path):
    cells = json.loads(path.read_text("utf-8"))["cells"]
    assert not any(cell.get("outputs") for cell in cells)
