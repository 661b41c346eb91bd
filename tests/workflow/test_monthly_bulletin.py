"""The routine of `run`, `update` and `bulletin` on monthly counts."""

import json

import numpy as np
import pandas as pd
import pytest

import vivax_bayes as vb
from vivax_bayes.series.periods import Periods

SEASON = np.array([2, 2, 3, 10, 40, 90, 130, 100, 55, 25, 6, 3.0])


@pytest.fixture(scope="module")
def july(tmp_path_factory):
    """A folder that was run to June 2019, and then updated with a July of twice the usual cases."""
    folder = tmp_path_factory.mktemp("july")
    counts = np.append(np.tile(SEASON, 4)[:42], 260)
    cases = vb.Cases(Periods(np.datetime64("2016-01-01"), 43, "month"), counts)
    vb.run(cases.resized(42), models=["harmonic"], particles=100, runs=2, out=folder)
    vb.refresh(folder, cases)
    return folder


def test_the_bulletin_has_the_months_counts_and_the_folders_forecast(july, command, tmp_path):
    status, out, err = command("bulletin", july, "--out", tmp_path / "page.html", "--json")
    assert status == 0, err
    result = json.loads(out)
    months = pd.DataFrame(result["months"])
    assert months["ahead"].tolist() == [False] * 12 + [True] * 2
    assert months["last_year"].tail(3).tolist() == [130, 100, 55]
    forecast = pd.read_csv(july / "forecast.csv").query("model_id == 'ensemble' and output_type_id == 0.5")
    assert months["median"].tail(2).tolist() == forecast["value"].head(2).tolist()
    year = result["year"]
    assert (year["reported"], year["last_year"], year["missing_months"]) == (407, 277, 0)
    assert result["expectation"]["verdict"] == "above"
    assert (result["answers"][0]["key"], result["answers"][0]["headline"]) == ("month", "260 cases in July")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "monthly bulletin, July 2019" in page
    assert "week" not in " ".join(f"{answer['question']} {answer['text']}" for answer in result["answers"])


def test_the_korean_bulletin_speaks_of_months(july, tmp_path):
    page = vb.bulletin(july, out=tmp_path / "page.html", lang="ko")
    assert "7월 260명 신고" in str(page)
    assert "주" not in str(page)
