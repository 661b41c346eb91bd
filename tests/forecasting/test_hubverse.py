import numpy as np
import pandas as pd
import pytest

from vivax_bayes import InputError
from vivax_bayes.forecasting.hubverse import table, write_hub

VALUES = np.arange(46.0).reshape(2, 23)


def forecasts(last_day="2023-07-15"):
    day = np.datetime64(last_day)
    return pd.concat([table("ensemble", day, VALUES), table("dde-open", day, VALUES + 100)])


def test_a_hub_file_holds_one_model_and_round_with_its_first_week_as_horizon_0(tmp_path):
    (path,) = write_hub(forecasts(), tmp_path, team="KDCA", location="41", model_id="dde-open")
    assert path == tmp_path / "KDCA-dde_open" / "2023-07-22-KDCA-dde_open.csv"
    lines = path.read_text().splitlines()
    assert len(lines) == 47
    assert (
        lines[0] == "reference_date,target,horizon,location,target_end_date,output_type,output_type_id,value"
    )
    assert lines[1] == "2023-07-22,wk inc vivax cases,0,41,2023-07-22,quantile,0.01,100"
    assert lines[-1] == "2023-07-22,wk inc vivax cases,1,41,2023-07-29,quantile,0.99,145"
    assert max(len(line.split(",")[6]) for line in lines[1:]) == len("0.025")


def test_each_round_has_its_own_file(tmp_path):
    paths = write_hub(pd.concat([forecasts(), forecasts("2023-07-22")]), tmp_path, team="a", location="KR")
    assert [path.name for path in paths] == ["2023-07-22-a-ensemble.csv", "2023-07-29-a-ensemble.csv"]


@pytest.mark.parametrize(
    ("day", "names", "message"),
    [
        ("2023-07-16", {}, "end on Sundays"),
        ("2023-07-15", {"team": "my-team"}, "team name"),
        ("2023-07-15", {"team": "질병청"}, "team name"),
        ("2023-07-15", {"model": "x" * 17}, "model name"),
        ("2023-07-15", {"location": ""}, "no location"),
        ("2023-07-15", {"model_id": "other"}, "Choose from: ensemble, dde-open"),
    ],
)
def test_what_a_hub_would_refuse_is_not_written(tmp_path, day, names, message):
    with pytest.raises(InputError, match=message):
        write_hub(forecasts(day), tmp_path, **{"team": "a", "location": "KR"} | names)
    assert not list(tmp_path.iterdir())
