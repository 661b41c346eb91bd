import json
import re

import pandas as pd
import pytest

from vivax_bayes.economics import tables


def parse_strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_project_prints_and_saves(command, fitted, tmp_path):
    status, out, _ = command("project", fitted(), "--horizon", 3, "--draws", 50, "--out", tmp_path / "p.csv")
    assert status == 0
    assert out.startswith("SYNTHETIC")
    assert out.index("full net saving") < out.index("net benefit") < out.index("IBCR")
    saved = pd.read_csv(tmp_path / "p.csv")
    assert list(saved["year"]) == [2022, 2023, 2024]
    assert set(saved["synthetic"]) == {"yes"}


def test_the_future_and_the_comparator_reach_the_json(command, fitted):
    options = (
        fitted(),
        "--future",
        "steady",
        "--already-tested",
        0.3,
        "--draws",
        4,
        "--horizon",
        2,
        "--json",
    )
    projected, varied = (parse_strict_json(command(name, *options)[1]) for name in ("project", "sensitivity"))
    row = projected["summary"][0]
    assert (row["future"], projected["already_tested"]) == (varied["future"], varied["already_tested"])
    assert (row["future"], projected["already_tested"]) == ("steady", 0.3)
    assert row["break_even_tests"] == pytest.approx(varied["summary"][0]["break_even_tests"])


def test_printed_settings_can_be_given_back(command, fitted, tmp_path):
    for name in ("hira", "scenarios"):
        command("settings", name, "--out", tmp_path / f"{name}.toml")
        assert (tmp_path / f"{name}.toml").read_text(encoding="utf-8") == command("settings", name)[1]
    common = (
        "project",
        fitted(),
        fitted("renewal"),
        "--draws",
        50,
        "--scenarios",
        tmp_path / "scenarios.toml",
    )
    status, out, err = command(*common, "--costs", tmp_path / "hira.toml")
    assert (status, out) == command(*common, "--costs", "hira")[:2]
    assert "dominated by" in out
    assert "renewal has no warming" in err


def test_cost_saving_is_a_word_in_json(command, fitted, tmp_path):
    (tmp_path / "free.toml").write_text("microscopy = 10\nrdt = 0\nbenefit = 5\ncost_per_patient = 100")
    result = parse_strict_json(command("project", fitted(), "--costs", tmp_path / "free.toml", "--json")[1])
    assert result["synthetic"]
    assert (result["summary"][0]["ibcr"], result["summary"][0]["p_cost_saving"]) == ("cost-saving", 1)


def test_sensitivity_says_its_baseline(command, fitted):
    common = ("sensitivity", fitted(), "--draws", 4, "--horizon", 2)
    status, out, _ = command(*common)
    assert status == 0
    assert all(words in out for words in ("SYNTHETIC", "was recalibrated", "95.5", "EVPI"))
    result = parse_strict_json(command(*common, "--baseline", "unrecalibrated", "--json")[1])
    assert (result["baseline"], len(result["ranking"]), len(result["plane"])) == ("unrecalibrated", 10, 8)


def test_sensitivity_writes_its_tables_and_figures(command, fitted, tmp_path):
    common = ("sensitivity", fitted(), "--draws", 4, "--horizon", 2, "--out", tmp_path / "out")
    printed = parse_strict_json(command(*common, "--json")[1])
    ranking = pd.read_csv(tmp_path / "out" / "ranking.csv")
    assert ranking["swing"].tolist() == pytest.approx([row["swing"] for row in printed["ranking"]])
    assert set(ranking["synthetic"]) == {"yes"}
    figures = {path.stem for path in (tmp_path / "out").glob("*.png")}
    assert figures == {"tornado", "heat_maps", "plane", "acceptability"}


@pytest.mark.parametrize(
    "options", [("--horizon", 0), ("--costs", "absent.toml"), ("--draws", 0), ("--seed=-1",)]
)
@pytest.mark.parametrize("name", ["project", "sensitivity"])
def test_bad_options_get_one_message(command, fitted, name, options):
    status, out, err = command(name, fitted(), *options)
    assert (status, out, err.count("error:")) == (2, "", 1)


def test_reproduce_meets_the_papers(command):
    rows = parse_strict_json(command("reproduce", "--json")[1])
    tolerances = {
        55.3: 1.5,
        2.5: 0.2,
        2.49: 0.005,
        10.6: 0.005,
        39.69: 0.005,
        1998: 0,
        0.659: 0.05,
        6: 0,
        9: 0,
        5401.06: 0.005,
        5303.28: 0.005,
        1025: 3,
        696_214: 2500,
    }
    for published, tolerance in tolerances.items():
        computed = [row["computed"] for row in rows if row["published"] == published]
        assert computed
        assert computed == pytest.approx([published] * len(computed), abs=tolerance)
    steady = [row["computed"] for row in rows if "rescaled to steady" in row["quantity"]]
    assert steady == pytest.approx([55.3, 2.5, 84.9], rel=0.01)
    notes = " ".join(row["note"] for row in rows)
    growth, scale = (
        float(re.search(rf"{words} ([\d.]+)", notes)[1]) for words in ("cases grow", "beta_hv ×")
    )
    # Only the 59% of generations that wait a year take any time, so growth is 1 / 0.59 times the excess.
    assert 0 < growth < 1.5
    assert growth == pytest.approx(100 * (1 - scale) / 0.59, rel=0.2)
    assert all(row["note"] for row in rows if row["computed"] is None)
    assert len(tables.reproduction_tables(pd.DataFrame(rows))) == 3
