import json

import pandas as pd
import pytest

import vivax_bayes as vb
from tests.conftest import ROOT

CASES = ROOT / "data" / "synthetic_cases.csv"


def test_a_copied_model_simulates_and_fits(command, tmp_path):
    model = tmp_path / "mine.toml"
    series = tmp_path / "made.csv"
    fit = tmp_path / "fit.nc"
    model.write_text(command("models", "dde-negbin")[1], "utf-8")
    settings = "--set", "p=0.3", "--set", "background=1/5", "--set", "initial_infections=900"
    assert (
        "SYNTHETIC"
        in command("simulate", "--model", model, *settings, "--years", "2014-2017", "--out", series)[1]
    )
    table = pd.read_csv(series)
    assert table["expected"].to_numpy() == pytest.approx(
        table[["short", "long", "relapse"]].sum(axis=1) + 0.2
    )
    status, out, _ = command("fit", series, "--model", model, "--particles", 200, "--out", fit, "--json")
    result = json.loads(out)
    assert (status, result["model"], result["synthetic"]) == (0, "mine", True)
    p = next(row for row in result["parameters"] if row["parameter"] == "p")
    assert abs(p["mean"] - 0.3) < 3 * p["sd"]
    assert json.loads(command("summary", fit, "--json")[1]) == result


def test_compare_lists_the_best_first(command, fitted):
    fits = fitted(), fitted("dde-seasons")
    assert [row["model"] for row in json.loads(command("compare", *fits, "--json")[1])] == [
        "dde-seasons",
        "dde-negbin",
    ]
    assert "higher is better" in command("compare", *fits)[1]


def test_the_weekly_routine(command, fitted, tmp_path):
    new = tmp_path / "new.nc"
    table = tmp_path / "forecast.csv"
    status, out, err = command("update", fitted(), CASES, "--years", "2018-2022", "--out", new)
    assert (status, out.split()[:3]) == (0, ["52", "new", "weeks,"])
    assert "the default climate stands in" in err
    assert json.loads(command("check", new, "--json")[1])["coverage"] > 0.8
    result = json.loads(command("forecast", new, "--weeks", 4, "--out", table, "--json")[1])
    assert (result["season"][0]["year"], len(result["weeks"]), len(pd.read_csv(table))) == (2023, 4, 92)
    assert table.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


def test_regions_are_fitted_apart(command, example, tmp_path):
    table = example[0].select("2018-2019").to_frame()
    pd.concat([table.assign(region="north"), table.assign(region="south", cases=table["cases"] * 3)]).to_csv(
        tmp_path / "r.csv", index=False
    )
    regions = "--region", "north", "--region", "south"
    assert (
        command(
            "regions",
            tmp_path / "r.csv",
            *regions,
            "--model",
            "dde-negbin",
            "--particles",
            100,
            "--out",
            tmp_path,
        )[0]
        == 0
    )
    assert vb.load_fit(tmp_path / "south.nc").cases.counts.sum() == 3 * table["cases"].sum()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("fit absent.csv --out f.nc", "absent.csv"),
        ("fit CASES", "--out"),
        ("fit CASES --out f.nc --years 2020-2018", "earlier first"),
        ("fit CASES --out f.nc --model dde", "neither a built-in model nor a file"),
        ("fit CASES --out f.nc --method nuts", "nuts"),
        ("summary CASES", "not a vivax-bayes fit"),
        ("compare", "at least one fit"),
        ("simulate --years 2014 --out s.csv --set p", "NAME=NUMBER"),
        ("simulate --years 2014 --out s.csv --set p=2", "Use 0 to 1"),
        ("simulate --years 2014 --out s.csv --set gama=1", "Did you mean 'gamma'"),
        ("simulate --years 2014-2016 --out s.csv --set multiplier=1,2", "one for each year"),
        ("backtest CASES --seasons 2018-2023 --out b.csv", "within 2020-2023"),
        ("calibrate --replicates 0", "replicates"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_writes_nothing(
    command, tmp_path, monkeypatch, arguments, words
):
    monkeypatch.chdir(tmp_path)
    status, out, err = command(*(CASES if word == "CASES" else word for word in arguments.split()))
    assert (status, out, err.count("error:")) == (2, "", 1)
    assert words in err
    assert not list(tmp_path.iterdir())
