"""A report is sent to other people, so it holds file names and checksums, and no local path."""

import base64
import hashlib
import re

import vivax_bayes as vb
from vivax_bayes.reporting.sections.blocks import Section
from vivax_bayes.workflow.decision import analysis

DELAY = "after = [{days = 1, share = 0.3, sd = 0.1}, {days = 40, share = 1, sd = 0}]"


def everything_in(page):
    """A page's HTML, followed by the tables that can be downloaded from it."""
    html = page.read_text("utf-8")
    return html + "".join(base64.b64decode(data).decode() for data in re.findall('base64,([^"]*)', html))


def test_no_command_leaves_a_folder_in_the_page(command, example, tmp_path, monkeypatch):
    monkeypatch.setattr(analysis, "SENSITIVITY_DRAWS", 10)
    monkeypatch.setattr(analysis, "PRIOR_CHECK_DRAWS", 200)
    monkeypatch.setattr(Section, "add_figure", lambda section, *_, **__: section.add_text("note", "figure"))
    home = tmp_path / "private home"
    home.mkdir()
    cases, weather, delay, model = (home / name for name in ("c.csv", "w.csv", "delay.toml", "mine.toml"))
    example[0].select("2019-2021").to_frame().to_csv(cases, index=False)
    example[1].to_frame().to_csv(weather, index=False)
    delay.write_text(DELAY)
    model.write_text(vb.load_model("renewal").text, encoding="utf-8")
    out = home / "out"
    inputs = [cases, "--weather", weather, "--delay", delay, "--as-of", "2022-01-04"]
    jobs = [
        (["run", *inputs, "--model", model, "--particles", 80, "--runs", 1, "--out", out], [cases, model]),
        (["update", out, *inputs], [cases, weather, delay]),
        (["report", out / "fit.nc", "--out", out / "report.html"], [out / "fit.nc"]),
    ]
    for words, files in jobs:
        assert command(*words)[0] == 0
        text = everything_in(out / "report.html")
        assert not any(part in text for part in ("private home", tmp_path.name))
        for file in files:
            assert f"{file.name},{hashlib.sha256(file.read_bytes()).hexdigest()}" in text
