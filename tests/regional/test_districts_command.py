"""`regions --joint` on yearly counts, from the file to the report."""

import json
import re
import shutil
from dataclasses import replace

import arviz
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import vivax_bayes as vb
from tests.regional import made_up
from vivax_bayes.regional.districts import analysis, chains
from vivax_bayes.reporting.regional.page import render_regional_report
from vivax_bayes.reporting.regional.words import RegionalWords, load_regional_catalogue

SMALL = {"particles": 50, "runs": 2}
STEADY = {
    "경기 파주시": 60,
    "경기 김포시": 30,
    "경기 연천군": 10,
    "인천 강화군": 20,
    "인천 중구": 4,
    "서울 중구": 0,
}


@pytest.fixture(scope="module", autouse=True)
def short_warm_up():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(chains, "_WARM_UP_SWEEPS", 60)
        yield


@pytest.fixture(scope="module")
def made(tmp_path_factory, short_warm_up):
    """Steady districts, one that leaps in the last year, and one that takes a new name."""
    folder = tmp_path_factory.mktemp("districts")
    counts = {name: np.random.default_rng(mean).poisson(mean, 8) for name, mean in STEADY.items()}
    counts |= {
        "인천 서구": [8] * 7 + [45],
        "인천 남구": [9] * 4 + [None] * 4,
        "인천 미추홀구": [None] * 4 + [9] * 4,
    }
    rows = [[*name.split(), *own] for name, own in counts.items()]
    table = pd.DataFrame(rows, columns=["시도", "시군구", *range(2011, 2019)]).convert_dtypes()
    table.to_csv(folder / "districts.csv", index=False, encoding="cp949")
    (folder / "map.json").write_text(json.dumps(made_up.squares(list(counts))))
    people = dict.fromkeys(counts, 200_000)
    fit = vb.fit_jointly(
        folder / "districts.csv", out=folder / "out", populations=people, threshold=25, **SMALL
    )
    return folder, fit


@pytest.fixture
def again(made, command, tmp_path, monkeypatch):
    """Run the command in a copy of the folder."""
    shutil.copytree(made[0], tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return lambda cases, *more: command(
        "regions", cases, "--out", "out", "--particles", 50, "--runs", 2, *more
    )


def test_the_table_is_ranked_flags_the_leap_and_gives_rates(made):
    table = made[1].table.set_index("location")
    assert [table.index[0], *table.index[-2:]] == ["경기 파주시", "서울 중구", "total"]
    assert table.index[table["flagged"]].tolist() == ["인천 서구"]
    for name, mean in STEADY.items():
        assert table.loc[name, "lower"] <= mean <= table.loc[name, "upper"]
    assert table.loc["경기 파주시", "chance_above"] > 0.9 > 0.1 > table.loc["인천 중구", "chance_above"]
    assert table.loc["서울 중구", "chance_none"] > 0.6
    assert table.loc["인천 서구", "rate_last_year"] == 22.5
    assert table.loc["total", "rate_median"] == table.loc["total", "median"] / 16
    assert "인천 남구" not in table.index


def test_the_forecast_file_has_each_district_and_their_sum_draw_by_draw(made):
    written = pd.read_csv(made[0] / "out" / "forecast.csv")
    assert set(written["target_end_date"]) == {"2019-12-31"}
    assert set(written["location"]) == set(made[1].table["location"])
    with xr.open_datatree(made[0] / "out" / "joint.nc") as tree:
        draws = tree["predictions"]["cases"].load()
    for name, own in (("total", draws.sum("region")), ("인천 서구", draws.sel(region="인천 서구"))):
        rows = written[written["location"] == name]
        assert (
            rows["value"].tolist() == np.quantile(own, rows["output_type_id"], method="inverted_cdf").tolist()
        )


def test_arviz_opens_the_fit(made):
    summary = arviz.summary(
        arviz.from_netcdf(made[0] / "out" / "joint.nc"), var_names=["share"], kind="stats"
    )
    assert summary["mean"].astype(float).sum() == pytest.approx(1, abs=0.02)


def test_a_finished_fit_is_used_again_for_a_korean_report_with_a_map(again, made, tmp_path, monkeypatch):
    monkeypatch.delattr(analysis, "sample_districts")
    status, out, err = again("districts.csv", "--joint", "--lang", "ko", "--boundaries", "map.json", "--json")
    assert status == 0, err
    assert [row["median"] for row in json.loads(out)["summary"]] == made[1].table["median"].tolist()
    assert [sign["location"] for sign in json.loads(out)["boundaries"]] == ["인천 남구", "인천 미추홀구"]
    korean, english = ((each / "out" / "report.html").read_text("utf-8") for each in (tmp_path, made[0]))
    assert 'id="map"' in korean and "거주지를 기준으로" in korean
    assert 'id="map"' not in english and "where people live" in english
    assert "Not forecast, as their counts have ceased: 인천 남구" in english


def test_one_new_year_updates_the_fit(again, made, tmp_path):
    rows = "".join(f"2019,{name},{mean}\n" for name, mean in STEADY.items())
    (tmp_path / "new.csv").write_text("year,region,cases\n" + rows, "utf-8")
    status, out, err = again("new.csv", "--joint", "--update", "out")
    assert status == 0, err
    assert "Cases in 2020" in out and "2011-2019" in out
    with xr.open_datatree(tmp_path / "out" / "joint.nc") as tree:
        counts = tree["observed_data"]["cases"].values
    assert np.array_equal(counts[:, :-1], made[1].places.counts, equal_nan=True)
    assert np.array_equal(counts[:, -1], [*STEADY.values(), *[np.nan] * 3], equal_nan=True)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--threshold 3", "Add --joint"),
        ("--joint --threshold=-1", "not a usable threshold"),
        ("--joint --years 2017-2018", "fewer than 3 whole years"),
        ("--joint --region 파주시", "fewer than two places"),
        ("--joint --update districts.csv", "is no joint fit"),
        ("--joint --update out --years 2012-2018", "keeps the fit's years"),
        ("--joint --boundaries absent.json", "Cannot read absent.json"),
        ("--joint --populations map.json", "map.json"),
        ("--joint --region-weather Paju", "NAME=FILE"),
    ],
)
def test_bad_input_is_refused_and_the_folder_kept(words, message, again, made, tmp_path):
    status, _, err = again("districts.csv", *words.split())
    assert status == 2 and message in err
    assert (tmp_path / "out" / "joint.nc").read_bytes() == (made[0] / "out" / "joint.nc").read_bytes()


def test_both_languages_take_the_same_values():
    for key, pair in load_regional_catalogue().items():
        english, korean = (set(re.findall(r"{(\w+)}", text)) for text in pair)
        assert english == korean, key


def test_a_long_ranking_shows_the_leaders_and_the_flagged_first_and_all_at_the_end(made):
    table = made[1].table
    filler = pd.concat([table[:1]] * 25)
    page = render_regional_report(
        replace(made[1], table=pd.concat([filler, table], ignore_index=True)), None, RegionalWords("en")
    )
    first, last = (page.split(f'id="{name}"')[1].split("</section>")[0] for name in ("ranking", "appendix"))
    assert "인천 서구" in first and "서울 중구" not in first and "서울 중구" in last
