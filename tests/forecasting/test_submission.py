"""The files that a forecast hub takes, and the round that they are for."""

import numpy as np
import pandas as pd
import pytest
import yaml

import vivax_bayes as vb
from tests.conftest import ROOT
from vivax_bayes.forecasting.submission import HubNames, submission_day, write_round

VALUES = np.arange(4 * 23.0).reshape(4, 23)  # the last counted week, and three more
NAMES = HubNames("KDCA", "dde_open", "41")


def write(folder, submitted, last_day="2023-07-15", weeks=2):
    day = np.datetime64(submitted)
    return write_round(VALUES, np.datetime64(last_day), folder, NAMES, submitted=day, weeks=weeks)


def fit_example(**options):
    cases = vb.read_cases(ROOT / "data" / "synthetic_cases.csv", **options).select("2019-2021")
    return vb.fit(cases, model="harmonic", particles=100, runs=2)


def test_a_hub_file_holds_one_model_and_round(tmp_path):
    path = write(tmp_path, "2023-07-16")
    assert path == tmp_path / "KDCA-dde_open" / "2023-07-22-KDCA-dde_open.csv"
    lines = path.read_text().splitlines()
    assert len(lines) == 47
    assert (
        lines[0] == "reference_date,target,horizon,location,target_end_date,output_type,output_type_id,value"
    )
    assert lines[1] == "2023-07-22,wk inc vivax cases,0,41,2023-07-22,quantile,0.01,23"
    assert lines[-1] == "2023-07-22,wk inc vivax cases,1,41,2023-07-29,quantile,0.99,68"
    assert max(len(line.split(",")[6]) for line in lines[1:]) == len("0.025")


@pytest.mark.parametrize(
    ("submitted", "reference_date", "lowest_by_horizon"),
    [
        ("2023-07-12", "2023-07-15", {0: 0, 1: 23}),
        ("2023-07-15", "2023-07-15", {0: 0, 1: 23}),
        ("2023-07-22", "2023-07-22", {0: 23, 1: 46}),
        ("2023-07-23", "2023-07-29", {-1: 23, 0: 46, 1: 69}),
    ],
)
def test_the_round_is_the_saturday_on_or_after_submission(
    tmp_path, submitted, reference_date, lowest_by_horizon
):
    rows = pd.read_csv(write(tmp_path, submitted), parse_dates=["reference_date", "target_end_date"])
    assert set(rows["reference_date"]) == {pd.Timestamp(reference_date)}
    assert rows.groupby("horizon")["value"].min().to_dict() == lowest_by_horizon
    assert ((rows["target_end_date"] - rows["reference_date"]).dt.days == 7 * rows["horizon"]).all()


def test_a_week_under_way_is_horizon_0_and_is_forecast_above_its_count_so_far(tmp_path):
    fit = fit_example(as_of="2021-07-14")
    (path,) = vb.forecast(fit, weeks=4).save_for_hub(tmp_path, team="T", location="KR")
    assert path.name == "2021-07-17-T-harmonic.csv"
    rows = pd.read_csv(path)
    assert sorted(set(rows["horizon"])) == [0, 1, 2, 3]
    under_way = rows.query("horizon == 0")["value"]
    assert fit.cases.counts[-1] <= under_way.min() < under_way.max()


def test_a_past_week_without_a_count_is_horizon_minus_1_and_the_flag_sets_another_round(tmp_path, command):
    fit = fit_example(as_of="2021-07-21", until="2021-07-10")
    fit.save(tmp_path / "fit.nc")
    hub = ("--hub", tmp_path / "model-output", "--team", "T", "--location", "KR", "--weeks", "4")
    assert command("forecast", tmp_path / "fit.nc", *hub, "--out", tmp_path / "ours.csv")[0] == 0
    rows = pd.read_csv(tmp_path / "model-output/T-harmonic/2021-07-24-T-harmonic.csv")
    assert sorted(set(rows["horizon"])) == [-1, 0, 1, 2, 3]
    both = rows.merge(pd.read_csv(tmp_path / "ours.csv"), on=["target_end_date", "output_type_id"])
    assert len(both) == 4 * 23
    assert both["value_x"].tolist() == both["value_y"].tolist()

    metadata = tmp_path / "model-metadata" / "T-harmonic.yml"
    fields = yaml.safe_load(metadata.read_text())
    assert (fields["team_abbr"], fields["model_abbr"]) == ("T", "harmonic")
    metadata.write_text("edited: true")
    assert command("forecast", tmp_path / "fit.nc", *hub, "--submitted", "2021-07-13")[0] == 0
    assert (tmp_path / "model-output/T-harmonic/2021-07-17-T-harmonic.csv").exists()
    assert metadata.read_text() == "edited: true"


@pytest.mark.parametrize(("weeks_ago", "is_today"), [(1, True), (7, True), (10, False)])
def test_without_a_download_day_recent_counts_are_submitted_today(weeks_ago, is_today):
    today = np.datetime64("today")
    last_sunday = np.busday_offset(today, -weeks_ago, roll="backward", weekmask="Sun")
    dates = pd.date_range(end=str(last_sunday), periods=60, freq="7D")
    cases = vb.read_cases(pd.DataFrame({"date": dates, "cases": np.arange(60) % 7}))
    assert submission_day(None, cases) == (today if is_today else last_sunday + 7)


@pytest.mark.parametrize(
    ("last_day", "submitted", "message"),
    [
        ("2023-07-16", "2023-07-17", "end on Sundays"),
        ("2023-07-15", "2023-07-08", "Correct --submitted"),
        ("2023-07-15", "2024-07-16", "Correct --submitted"),
    ],
)
def test_a_round_that_the_forecast_is_not_for_is_not_written(tmp_path, last_day, submitted, message):
    with pytest.raises(vb.InputError, match=message):
        write(tmp_path, submitted, last_day)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ({"team": "my-team"}, "team name"),
        ({"team": "질병청"}, "team name"),
        ({"model": "x" * 17}, "model name"),
        ({"location": ""}, "no location"),
    ],
)
def test_a_name_that_a_hub_would_refuse_is_an_error(names, message):
    with pytest.raises(vb.InputError, match=message):
        HubNames(**{"team": "a", "model": "b", "location": "KR"} | names)
