"""A user's own simulator, installed as a package or registered from Python."""

import importlib.metadata
import json
import os
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import vivax_bayes as vb
from tests.conftest import ROOT
from tests.outside.yearly_chain import YearlyChain
from vivax_bayes.inference import jobs
from vivax_bayes.transmission import registry
from vivax_bayes.workflow.decision import analysis

HERE = Path(__file__).parent
MODEL = HERE / "chain.toml"
CASES = ROOT / "data" / "synthetic_cases.csv"
SMALL = {"particles": 100, "runs": 2, "years": "2018-2020"}


@pytest.fixture(autouse=True)
def _forgetful(monkeypatch, tmp_path):
    monkeypatch.setattr(registry, "_registered", {})
    monkeypatch.chdir(tmp_path)
    yield
    sys.modules.pop("yearly_chain", None)


def install(folder, name="yearly_chain", target="yearly_chain:YearlyChain"):
    """Build a wheel, and install it with no network."""
    about = {
        "METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n",
        "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        "entry_points.txt": f"[vivax_bayes.simulators]\nyearly-chain = {target}\n",
        "RECORD": "",
    }
    wheel = folder / f"{name}-1.0-py3-none-any.whl"
    site = folder / name
    with zipfile.ZipFile(wheel, "w") as archive:
        archive.write(HERE / "yearly_chain.py", "yearly_chain.py")
        for file, text in about.items():
            archive.writestr(f"{name}-1.0.dist-info/{file}", text)
    # Looking for pip's module would switch off setuptools' distutils, which PyTensor needs in later tests.
    if any(importlib.metadata.distributions(name="pip")) and name == "yearly_chain":
        offline = ["--no-index", "--no-deps", "--disable-pip-version-check", "--quiet"]
        subprocess.run(
            [sys.executable, "-m", "pip", "install", *offline, "--target", site, wheel], check=True
        )
    else:
        with zipfile.ZipFile(wheel) as archive:
            archive.extractall(site)
    return site


def test_an_installed_simulator_goes_from_fit_to_report_and_is_missed_when_gone(
    command, tmp_path, monkeypatch
):
    def run(*words):
        status, out, err = command(*words, "--json")
        assert status == 0, err
        return json.loads(out)

    monkeypatch.setattr(analysis, "SENSITIVITY_DRAWS", 20)
    size = "--particles", 100, "--runs", 2
    with monkeypatch.context() as installed:
        installed.syspath_prepend(install(tmp_path))
        run("fit", CASES, "--model", MODEL, "--years", "2018-2019", *size, "--out", "chain.nc")
        summary = run("update", "chain.nc", CASES, "--years", "2020", "--out", "chain.nc")["fit"]
        run("fit", CASES, "--model", "harmonic", "--years", "2018-2020", *size, "--out", "harmonic.nc")
        assert {row["model"] for row in run("compare", "chain.nc", "harmonic.nc")} == {"chain", "harmonic"}
        assert run("check", "chain.nc")["coverage"] > 0.85
        run("forecast", "chain.nc", "--out", "forecast.csv")
        yearly = run("project", "chain.nc", "--draws", 50)["yearly"]
        assert 0 < yearly[-1]["cases_scenario"] < yearly[-1]["cases_microscopy"]
        found = run("report", "chain.nc", "harmonic.nc", "--out", "report.html")
        assert (found["model"], "economics" in found["findings"]) == ("chain", True)

    assert run("summary", "chain.nc") == summary
    assert "Install the package yearly_chain" in command("summary", "chain.nc")[1]
    for words in (("forecast", "--out", "f.csv"), ("project",), ("check",), ("report", "--out", "r.html")):
        status, _, err = command(words[0], "chain.nc", *words[1:])
        assert (status, "Install the package yearly_chain" in err) == (2, True)


def test_a_registered_simulator_that_no_worker_could_import_works_there(example, monkeypatch):
    class Local(vb.Simulator):
        parameters = {"rate": vb.Parameter("cases a week", 5)}

        def expected(self, values, change=None):
            return self.get(values, "rate")[:, None] * np.ones(len(self.periods))

    vb.register_simulator("local", Local)
    prior = 'rate = {distribution = "gamma", mean = 5, sd = 5}'
    Path("local.toml").write_text(f'simulator = "local"\nlikelihood = "poisson"\n[priors]\n{prior}')
    monkeypatch.setattr(jobs, "thread_count", lambda: 2)
    fits = vb.fit_regions({"a": example[0], "b": example[0]}, model="local.toml", **SMALL)
    assert fits["b"].posterior["rate"].mean() == pytest.approx(fits["b"].cases.counts.mean(), rel=0.02)


def test_a_simulator_that_changed_since_the_fit_is_noticed(example):
    class Doubled(YearlyChain):
        def expected(self, values, change=None):
            return 2 * super().expected(values, change)

    vb.register_simulator("yearly-chain", YearlyChain)
    fit = vb.fit(example[0], model=MODEL, out="chain.nc", **SMALL)
    vb.register_simulator("yearly-chain", Doubled)
    assert fit.model.simulator is YearlyChain
    with pytest.warns(vb.VivaxWarning, match="simulator has changed"):
        vb.forecast("chain.nc", weeks=1)


def test_a_class_put_straight_into_a_model_is_the_one_stored(example):
    class Doubled(YearlyChain):
        def expected(self, values, change=None):
            return 2 * super().expected(values, change)

    vb.register_simulator("yearly-chain", YearlyChain)
    vb.fit(example[0], model=replace(vb.load_model(MODEL), simulator=Doubled), out="fit.nc", **SMALL)
    assert vb.load_fit("fit.nc").model.simulator is Doubled
    registry._registered.clear()
    assert "register_simulator" in str(vb.load_fit("fit.nc"))


@pytest.mark.parametrize("name", ["named_module", "named_module:Anything", "named_module.Anything"])
def test_a_model_file_cannot_import_what_it_names(name, tmp_path, monkeypatch):
    (tmp_path / "named_module.py").write_text("")
    monkeypatch.syspath_prepend(tmp_path)
    Path("model.toml").write_text(f'simulator = "{name}"\nlikelihood = "poisson"')
    with pytest.raises(vb.InputError, match="is unknown"):
        vb.load_model("model.toml")
    assert "named_module" not in sys.modules


@pytest.mark.parametrize(
    ("name", "simulator", "words"),
    [
        ("delay", YearlyChain, "built-in"),
        ("two words", YearlyChain, "cannot name"),
        ("mine", os.getcwd, "not a subclass"),
        ("mine", vb.Simulator, "lacks the method expected"),
        ("mine", type("Bare", (YearlyChain,), {"parameters": {"a": 1}}), "needs `parameters`"),
    ],
)
def test_what_cannot_be_registered_is_refused(name, simulator, words):
    with pytest.raises(vb.InputError, match=words):
        vb.register_simulator(name, simulator)


def test_a_broken_or_doubled_entry_point_names_its_package(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(install(tmp_path, "broken", "yearly_chain:Absent"))
    with pytest.raises(vb.InputError, match="package broken fails to import"):
        vb.load_model(MODEL)
    monkeypatch.syspath_prepend(install(tmp_path, "rival"))
    with pytest.raises(vb.InputError, match="broken and rival both"):
        vb.load_model(MODEL)
