"""What `summary` and `fit` print: a screenful for any model, and every row on request."""

import json
import shlex

import numpy as np
import pytest
from rich.cells import cell_len

import vivax_bayes as vb
from tests.conftest import ROOT
from vivax_bayes.transmission import registry

CASES = ROOT / "data" / "synthetic_cases.csv"
RELEASED = ROOT / "tests" / "released" / "format_1" / "fits"
MODELS = ["dde-seasons", "renewal", "renewal-trend", "harmonic", "military"]
USERS_MODEL = """
simulator = "users"
likelihood = "poisson"

[priors]
rate = { distribution = "lognormal", median = 8, sigma = 1 }
"""


@pytest.fixture(autouse=True)
def _narrow_terminal_in_scratch(monkeypatch, tmp_path):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("width", [80, 100])
@pytest.mark.parametrize("model", MODELS)
def test_a_summary_fits_on_a_screen_and_says_how_to_see_every_row(command, monkeypatch, model, width):
    monkeypatch.setenv("COLUMNS", str(width))
    path = RELEASED / f"{model}.nc"
    status, out, _ = command("summary", path)
    *lines, last_line = out.splitlines()
    assert status == 0
    assert len(lines) < 24
    assert max(map(cell_len, lines)) <= width
    assert lines[0].startswith(f"{model} fitted by smc to")
    assert out.index("SYNTHETIC") < out.index("NOT CONVERGED") < out.index("95% interval")

    labels = vb.load_fit(path).summary()["parameter"].tolist()
    every_row = command(*shlex.split(last_line)[1:])[1]
    assert set(labels) <= set(every_row.split())
    rows = json.loads(command("summary", path, "--json")[1])["parameters"]
    assert [row["parameter"] for row in rows] == labels


def test_the_latest_years_growth_comes_first_with_its_own_numbers_and_no_nuisance_parameter(command):
    path = RELEASED / "dde-seasons.nc"
    out = command("summary", path)[1]
    table = out.split("-\n")[1]
    growth = vb.load_fit(path).summary().set_index("parameter").loc["growth[2020]"]
    *_, median, lower, _, upper = table.splitlines()[0].split()
    assert table.startswith("yearly growth of cases")
    assert table.index("in 2020") < table.index("in 2019") < table.index("days (tau_l)")
    expected = growth[["median", "lower", "upper"]].tolist()
    assert [float(median), float(lower), float(upper)] == pytest.approx(expected, rel=0.005)
    assert "dispersion" not in out
    assert "of the prior of" not in out
    assert "comes from the priors" not in out


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--particles", 400, "--runs", 2), "Converged: the 2 runs agree"),
        (("--particles", 800, "--runs", 1), "Convergence is unknown"),
        (("--method", "mle", "--runs", 1), "one best fit, so it has no intervals"),
    ],
)
def test_fit_ends_with_the_summary_which_claims_only_what_was_checked(command, conjugate, options, words):
    status, out, _ = command(
        "fit", CASES, "--years", 2020, "--model", conjugate[1], *options, "--out", "a.nc"
    )
    assert status == 0
    assert out == command("summary", "a.nc")[1]
    assert words in out
    assert ("95% interval" in out) == ("mle" not in options)
    assert "nan" not in out


@pytest.mark.parametrize(("along", "first_row"), [("year", "(rate), in 2019"), ("month", "(rate[1])")])
def test_a_users_simulator_is_summarised_in_its_own_words_even_when_it_is_gone(
    command, example, monkeypatch, tmp_path, along, first_row
):
    class UsersSimulator(vb.Simulator):
        parameters = {"rate": vb.Parameter("cases a week", 5, along=along)}

        @property
        def coords(self):
            return {"year": self.periods.years, "month": np.arange(1, 13)}

        def expected(self, values, change=None):
            labels = getattr(self.periods, along)
            return self.get(values, "rate")[:, labels - labels.min()]

    (tmp_path / "users.toml").write_text(USERS_MODEL)
    with monkeypatch.context() as registered:
        registered.setattr(registry, "_registered", {})
        vb.register_simulator("users", UsersSimulator)
        vb.fit(example[0], model="users.toml", years="2018-2019", particles=100, runs=2, out="users.nc")
    status, out, _ = command("summary", "users.nc")
    assert status == 0
    assert "needs the simulator 'users'" in out
    assert "cases a week (rate" in out
    assert first_row in out
    assert len(out.splitlines()) <= 24
