import base64
import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vivax_bayes as vb
from tests.reporting.conftest import Parsed
from tests.reporting.test_page import browser  # noqa: F401
from vivax_bayes.forecasting import hubverse
from vivax_bayes.forecasting.forecast import FORECASTERS
from vivax_bayes.inference.result import problem_of, sample_of
from vivax_bayes.series.periods import Periods
from vivax_bayes.workflow.weekly import estimates

PHONE = 360, 740
DISTRICTS = ("파주시", "김포시", "강화군", "철원군", "연천군", "고양시")


@pytest.fixture(scope="module")
def summer(example, tmp_path_factory):
    """A folder run to 3 July 2021, and refreshed a week later with a week that is partly in."""
    folder = tmp_path_factory.mktemp("summer")
    first, second = (
        vb.read_cases(example[0].select("2019-2021"), until=day, as_of=np.datetime64(day) + 1)
        for day in ("2021-07-03", "2021-07-10")
    )
    vb.run(first, models=["harmonic"], particles=200, runs=2, out=folder)
    shutil.copy(folder / "forecast.csv", folder / "before.csv")
    vb.refresh(folder, second)
    return folder


@pytest.fixture(scope="module")
def winter(fitted, tmp_path_factory):
    """A folder with no history, as the first release wrote, of counts to the end of 2021."""
    folder = tmp_path_factory.mktemp("winter")
    shutil.copy(fitted("dde-negbin"), folder / "fit.nc")
    return folder


@pytest.fixture(scope="module")
def troubled(example, tmp_path_factory):
    """The fullest page: a tiny fit that misses the counts, with gaps, late reports and a credit."""
    folder = tmp_path_factory.mktemp("troubled")
    cases = vb.read_cases(example[0].select("2018-2021"), until="2021-07-24", as_of="2021-07-25")
    counts = np.where(cases.periods.year == 2020, 5, 1) * cases.counts
    counts[-3] = np.nan
    cases = replace(cases, counts=counts, credit="Published by a body with a long name. " * 6)
    vb.fit(cases, example[1], model="dde-poisson", particles=50, runs=2, out=folder / "fit.nc")
    return folder


@pytest.fixture(scope="module")
def traps():
    weeks = pd.date_range("2020-04-05", "2021-10-24", freq="7D", name="date")
    return pd.DataFrame(dict.fromkeys(DISTRICTS, 6.5), weeks[weeks.month.isin(range(4, 11))])


def test_the_figures_are_those_of_the_counts_and_the_folders_forecasts(summer, example, command, tmp_path):
    status, out, err = command("bulletin", summer, "--out", tmp_path / "page.html", "--json")
    assert status == 0, err
    result = json.loads(out)
    counts = example[0].to_frame().set_index("date")["cases"]
    assert result["year"]["reported"] == counts["2021-01-03":"2021-07-04"].sum()
    assert result["year"]["last_year"] == counts["2019-12-29":"2020-06-28"].sum()
    assert result["year"]["eventual"]["lower"] > result["year"]["reported"]

    def medians(name):
        table = pd.read_csv(summer / name).query("model_id == 'ensemble' and output_type_id == 0.5")
        return table["value"].tolist()

    *_, newest, one, two, three, four = result["weeks"]
    assert (newest["date"], newest["reported"], newest["share"]) == ("2021-07-04", counts["2021-07-04"], 0.55)
    assert [week["median"] for week in (one, two, three, four)] == medians("forecast.csv")[:4]
    assert result["expectation"]["forecast"]["median"] == medians("before.csv")[0]
    before, now = pd.read_csv(summer / "history" / "seasons.csv")["total"]
    assert (result["season"]["total"]["median"], result["season"]["moved"]) == (now, now - before)
    assert (result["members"], result["tested"], result["infected"]) == (["harmonic"], False, None)
    assert "by harmonic alone" in (tmp_path / "page.html").read_text("utf-8")


def test_in_winter_it_looks_to_next_season_and_claims_nothing_it_lacks(winter, traps, tmp_path):
    result = vb.bulletin(winter, traps=traps, out=tmp_path / "page.html")
    figures = result.figures
    fit = vb.load_fit(winter / "fit.nc")
    assert (figures["year"]["year"], figures["season"]["year"]) == (2021, 2022)
    assert (figures["expectation"], figures["season"]["moved"], figures["traps"]["level"]) == (
        None,
        None,
        "stale",
    )
    parts = problem_of(fit).simulator.components(sample_of(fit).values)
    short, long, relapse = (parts[name][:, -52:].sum(axis=1) for name in ("short", "long", "relapse"))
    everyone = problem_of(fit).simulator.expected(sample_of(fit).values)[:, -52:].sum(axis=1)
    assert figures["infected"]["span"] == "year"
    assert figures["infected"]["last_year"]["median"] == pytest.approx(
        np.median((long + relapse) / everyone), abs=0.01
    )
    assert figures["infected"]["this_year"]["median"] == pytest.approx(np.median(short / everyone), abs=0.01)


def test_it_says_first_when_its_fit_is_bad(troubled, tmp_path):
    result = vb.bulletin(troubled, out=tmp_path / "page.html")
    assert (result.figures["unconverged"], result.figures["misfits"]) == (["dde-poisson"], ["dde-poisson"])
    text = Parsed(result.path.read_text("utf-8")).text
    assert len(result.warnings) == 3
    assert max(map(text.index, result.warnings)) < text.index("This week")


def test_the_tested_ensemble_is_named_and_those_infected_from_outside_are_counted(fitted, tmp_path):
    for name in FORECASTERS:
        shutil.copy(fitted(name), tmp_path / f"{name}.nc")
    shutil.copy(fitted("dde-open"), tmp_path / "fit.nc")
    result = vb.bulletin(tmp_path, out=tmp_path / "page.html")
    assert (result.figures["tested"], result.figures["members"]) == (True, list(FORECASTERS))
    assert "by the tested ensemble" in result.path.read_text("utf-8")
    assert (
        result.weeks["median"].tail(4).tolist() == vb.forecast(tmp_path, weeks=4).bands()["median"].tolist()
    )
    fit = vb.load_fit(tmp_path / "fit.nc")
    simulator = problem_of(fit).simulator
    values = sample_of(fit).values
    parts = simulator.components(values) | simulator.origins(values) | {"all": simulator.expected(values)}
    share = {name: x[:, -52:].sum(axis=1) / parts["all"][:, -52:].sum(axis=1) for name, x in parts.items()}
    stated_share = result.figures["infected"]["last_year"]["median"]
    assert stated_share == pytest.approx(np.median(share["long"] + share["relapse"]), abs=0.01)
    assert stated_share > np.median(share["last_year"]) + 0.02


def test_the_seasons_total_moves_against_the_same_season_and_models():
    rows = [
        ("2022-10-22", 2022, "a+b", 350),
        ("2023-07-01", 2023, "a+b", 600),
        ("2023-07-08", 2023, "a", 900),
        ("2023-07-15", 2023, "a+b", 574),
    ]
    seasons = pd.DataFrame(rows, columns=["reference_date", "year", "members", "total"])
    seasons = seasons.assign(total_lower=300, total_upper=950, last_season=348, chance_above_last=0.9)
    result = estimates.season_total(seasons)
    assert (result.total.median, result.moved, str(result.since)) == (574, -26, "2023-07-01")
    assert estimates.season_total(seasons[:2]).moved is None


@pytest.mark.parametrize(
    ("count", "share", "verdict"),
    [
        (20, 1, "below"),
        (40, 1, "within"),
        (52, 1, "above"),
        (20, 0.5, "within"),
        (40, 0.5, "above"),
        (9, 0.5, "below"),
    ],
)
def test_a_partly_reported_week_is_judged_against_that_part_of_the_forecast(count, share, verdict):
    cases = vb.Cases(Periods(np.datetime64("2023-07-09"), 1), np.array([float(count)]))
    table = hubverse.table(
        "ensemble", np.datetime64("2023-07-08"), stats.poisson(40).ppf(hubverse.LEVELS)[None]
    )
    result = estimates.compare_with_forecast(
        replace(cases, reported=np.array([[share, 0]])), table, np.random.default_rng(0)
    )
    assert result.verdict == verdict
    assert (result.by_now.lower, result.by_now.upper) == pytest.approx(
        stats.poisson(40 * share).interval(0.9), abs=1
    )


def test_last_year_goes_without_the_weeks_that_this_year_lacks():
    counts = np.concatenate([np.full(52, 10.0), [20, np.nan, 25]])
    result = estimates.year_so_far(vb.Cases(Periods(np.datetime64("2022-01-02"), 55), counts), counts[None])
    assert (result.reported, result.last_year, result.change, result.missing_periods) == (45, 20, 1.25, 1)


@pytest.mark.parametrize("lang", ["en", "ko"])
@pytest.mark.parametrize("season", ["summer", "winter", "troubled"])
def test_it_prints_on_one_a4_sheet_and_reads_on_a_phone(browser, request, traps, tmp_path, season, lang):  # noqa: F811
    path = vb.bulletin(
        request.getfixturevalue(season), traps=traps, lang=lang, out=tmp_path / "page.html"
    ).path
    text = Parsed(path.read_text("utf-8")).text
    assert "SYNTHETIC" in text
    assert not re.search(r"\b(nan|inf|None|NaT)\b(?! of)|[{}]|\(–", text)
    assert bool(re.search("주간 동향", text)) == (lang == "ko")
    browser.open(path, *PHONE)
    assert browser.value("document.documentElement.scrollWidth") <= PHONE[0]
    heights = "[...document.querySelectorAll('svg text')].map(text => text.getBoundingClientRect().height)"
    assert min(filter(None, browser.value(heights))) >= 9
    assert not browser.reported("Log.entryAdded", "Runtime.exceptionThrown")
    asked = [each["request"]["url"] for each in browser.reported("Network.requestWillBeSent")]
    assert [url for url in asked if not url.startswith("data:")] == [path.resolve().as_uri()]
    pdf = base64.b64decode(browser.call("Page.printToPDF", preferCSSPageSize=True)["data"])
    ((width, height),) = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", pdf)
    assert (float(width), float(height)) == pytest.approx((595, 842), abs=1.5)


def test_bad_input_is_refused_before_anything_is_written(winter, command, tmp_path):
    for arguments, message in [
        ((tmp_path, "--out", tmp_path / "page.html"), "not a folder that `run` finished"),
        ((winter, "--out", tmp_path / "page.pdf"), "End --out in .html"),
        ((winter, "--out", winter / "report.html"), "the folder's report"),
        ((winter, "--out", tmp_path / "page.html", "--thresholds", "mine.toml"), "Add --traps"),
    ]:
        status, _, err = command("bulletin", *arguments)
        assert (status, message in err) == (2, True), err
    assert not list(tmp_path.iterdir())
