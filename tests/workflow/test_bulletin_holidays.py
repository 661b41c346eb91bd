"""What the bulletin says of Chuseok 2021, which closed Monday to Wednesday of the week from 19 September."""

import json
from dataclasses import replace

import pytest

import vivax_bayes as vb
from vivax_bayes.workflow.weekly import estimates


@pytest.fixture
def fit_until(example, tmp_path):
    """``fit_until(day, delay)`` saves in `tmp_path` a small fit whose holiday_delay is known."""

    def fit(day, delay=0.75):
        model = vb.load_model("harmonic")
        model = replace(model, holidays="KR", fixed={"holiday_delay": delay})
        cases = vb.read_cases(example[0].select("2020-2021"), until=day)
        return vb.fit(cases, model=model, particles=100, runs=1, out=tmp_path / "fit.nc")

    return fit


@pytest.mark.parametrize(
    ("day", "key", "english", "korean"),
    [
        ("2021-09-11", "ahead", "from the week of 19 September to the next", "9월 19일 시작 주는 공휴일로"),
        (
            "2021-09-25",
            "week",
            "lower this count: about 30%",
            "약 30%가 다음 주에",
        ),
        ("2021-10-02", "week", "raise this count, by about 30%", "약 30%가 이번 주로"),
    ],
)
def test_it_says_when_a_week_is_short_or_swollen(fit_until, command, tmp_path, day, key, english, korean):
    fit_until(day)
    answers = vb.bulletin(tmp_path, out=tmp_path / "page.html").answers.set_index("key")
    assert english in answers.loc[key, "text"]
    status, out, err = command("bulletin", tmp_path, "--out", tmp_path / "ko.html", "--lang", "ko", "--json")
    assert status == 0, err
    assert korean in (tmp_path / "ko.html").read_text("utf-8")
    (week,) = json.loads(out)["holidays"]
    assert (week["date"], week["closed_days"]) == ("2021-09-19", 3)


@pytest.mark.parametrize(("day", "delay"), [("2021-10-09", 0.75), ("2021-09-25", 0.1)])
def test_it_is_silent_on_ordinary_weeks_and_slight_delays(fit_until, day, delay):
    assert estimates.holiday_weeks([fit_until(day, delay)]) == []
