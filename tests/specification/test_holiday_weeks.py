"""Holidays against calendars and sums done by hand."""

import logging
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import vivax_bayes as vb
from tests.released.surface import FORMAT_2
from vivax_bayes._errors import forget_logged
from vivax_bayes.series.periods import Periods
from vivax_bayes.specification.holiday_weeks import HolidayWeeks
from vivax_bayes.specification.model import parse_model
from vivax_bayes.specification.problem import Problem

DELAY_PRIOR = '[priors.holiday_delay]\ndistribution = "uniform"\nlower = 0\nupper = 1\n'
RATE_PRIOR = '[priors.rate]\ndistribution = "lognormal"\nmedian = 100\nsigma = 1\n'
AUTUMN_2017 = Periods(np.datetime64("2017-09-24"), 4)  # the second week lost all five working days


class Level(vb.Simulator):
    """A user's simulator, whose result cannot be written to."""

    parameters = {"rate": vb.Parameter("cases a period", 100)}

    def expected(self, values, change=None):
        rate = self.get(values, "rate")
        return np.broadcast_to(rate[:, None], (rate.size, len(self.periods)))


class Exact(Level):
    """A user's simulator that draws its own counts, with no scatter."""

    def generate(self, values, noise, start):
        return self.expected(values)[:, start:]


def model_with(lines='holidays = "KR"\n' + DELAY_PRIOR, simulator=Level):
    vb.register_simulator("level", simulator)
    return parse_model(f'simulator = "level"\nlikelihood = "poisson"\n{lines}{RATE_PRIOR}', "m", "m.toml")


def problem_on(periods, counts=None, model=None):
    counts = np.full(len(periods), np.nan) if counts is None else np.array(counts, float)
    return Problem(model or model_with(), vb.Cases(periods, counts), None)


def half_delayed(n=1):
    return {"rate": np.full(n, 100.0), "holiday_delay": np.full(n, 0.5)}


@pytest.mark.parametrize(
    ("year", "closed_days"),
    [
        # Seollal; Buddha's Birthday and Children's Day; Chuseok with a temporary and a substitute holiday.
        (2017, {"2017-04-30": 2, "2017-10-01": 5}),
        (2023, {"2023-01-22": 2, "2023-09-24": 2, "2023-10-01": 2}),
        (2025, {"2025-01-26": 4, "2025-05-04": 2, "2025-06-01": 2, "2025-10-05": 4}),
    ],
)
def test_koreas_lunar_substitute_and_temporary_holidays_are_known(year, closed_days):
    periods = Periods.of_years(year, year)
    found = HolidayWeeks.of("KR", periods)
    assert dict(zip(periods.starts[found.weeks].astype(str), found.closed_days, strict=True)) == closed_days


def test_the_country_and_the_first_day_of_the_week_matter():
    easter_2021 = Periods(np.datetime64("2021-03-31"), 2)  # Wednesday to Tuesday holds both days
    assert HolidayWeeks.of("DE", easter_2021).share_at_risk.tolist() == [0.2]
    assert not HolidayWeeks.of("KR", easter_2021).weeks.size
    assert not HolidayWeeks.of("DE", Periods(np.datetime64("2021-03-28"), 2)).weeks.size


def test_years_that_the_library_lacks_have_no_holidays_and_a_warning():
    with pytest.warns(vb.VivaxWarning, match="KR are not known for 2 of the years, from 1930"):
        assert not HolidayWeeks.of("KR", Periods.of_years(1930, 1931)).weeks.size


@pytest.mark.parametrize(
    ("periods", "expected"),
    [
        (AUTUMN_2017, [100, 60, 140, 100]),
        (AUTUMN_2017.resized(2), [100, 60]),
        (Periods(np.datetime64("2017-10-08"), 2), [140, 100]),
        (Periods(np.datetime64("2023-09-24"), 3), [90, 100, 110]),
    ],
    ids=["within", "at the end", "just before", "two running"],
)
def test_each_closed_day_after_the_first_passes_on_a_share_of_a_fifth(periods, expected):
    assert problem_on(periods).expected(half_delayed())[0] == pytest.approx(expected)


def test_the_likelihood_and_simulated_counts_follow_the_delayed_cases():
    counts = [97, 55, 150, 104]
    expected = np.array([100, 60, 140, 100])
    problem = problem_on(AUTUMN_2017, counts)
    assert problem.log_likelihood(half_delayed())[0] == pytest.approx(
        stats.poisson.logpmf(counts, expected).sum()
    )
    rng = np.random.default_rng(0)
    values = half_delayed(4000)
    assert problem.replicate(values, rng).mean(axis=0) == pytest.approx(expected, abs=1)
    assert problem.generate(values, rng, 2).mean(axis=0) == pytest.approx(expected[2:], abs=1)
    with_gap = problem.with_counts(np.array([97, np.nan, 150, 104]))
    assert with_gap.eventual(values, rng)[:, 1].mean() == pytest.approx(60, abs=1)


def test_a_simulators_own_counts_are_put_off_one_by_one():
    problem = problem_on(AUTUMN_2017, model=model_with(simulator=Exact))
    rng = np.random.default_rng(0)
    counts = problem.generate(half_delayed(4000), rng, 0)
    assert (counts.sum(axis=1) == 400).all()
    assert counts.mean(axis=0) == pytest.approx([100, 60, 140, 100], abs=0.5)
    assert counts[:, 1].var() == pytest.approx(100 * 0.4 * 0.6, rel=0.1)
    assert problem.generate(half_delayed(4000), rng, 2).mean(axis=0) == pytest.approx([140, 100], abs=0.5)


@pytest.mark.parametrize("model", ["dde-open", "dde-closed", "harmonic-seasons"])
def test_holidays_conserve_cases_and_leave_months_alone(model):
    def simulated(delay, period):
        return vb.simulate(model, years="2017", parameters={"holiday_delay": delay}, period=period)

    plain = simulated(0, "week").set_index("date").drop(columns=["cases", "year"])
    delayed = simulated(1, "week").set_index("date").drop(columns=["cases", "year"])
    np.testing.assert_allclose(delayed.sum(), plain.sum())
    np.testing.assert_allclose(delayed.loc["2017-10-01"], plain.loc["2017-10-01"] / 5)
    assert simulated(1, "month").equals(simulated(0, "month"))


def test_a_fit_and_its_forecast_and_update_know_the_holidays():
    counts = vb.simulate(model_with(), years="2013-2017", parameters={"holiday_delay": 0.75})
    counts = counts[["date", "cases"]]
    fit = vb.fit(counts[counts["date"] < "2017-10-01"], model=model_with(), particles=300, runs=1)
    assert float(fit.posterior["holiday_delay"].mean()) == pytest.approx(0.75, abs=0.15)
    assert vb.forecast(fit, weeks=3).bands()["median"].tolist() == pytest.approx([40, 160, 100], abs=12)
    updated = vb.update(fit, counts[counts["date"] < "2017-10-08"])
    assert updated.new_periods["median"].tolist() == pytest.approx([40], abs=12)
    assert vb.forecast(updated.fit, weeks=2).bands()["median"].tolist() == pytest.approx([160, 100], abs=12)


def test_pymcs_model_has_the_holidays():
    counts = [97, 55, 150, 104]
    graph = vb.pymc_model(vb.Cases(AUTUMN_2017, np.array(counts, float)), model=model_with())
    log_likelihood = graph.compile_logp(graph.observed_RVs, mode="FAST_COMPILE")(
        graph.initial_point() | {"rate_log__": np.log(100)}
    )
    assert log_likelihood == pytest.approx(stats.poisson.logpmf(counts, [100, 60, 140, 100]).sum())


def test_monthly_counts_have_no_delay_to_infer(tmp_path):
    model = model_with()
    counts = vb.simulate(model, years="2016-2017", period="month")[["date", "cases"]]
    vb.fit(counts[:-1], model=model, particles=100, runs=1, out=tmp_path / "fit.nc")
    updated = vb.update(tmp_path / "fit.nc", counts).fit
    assert updated.summary()["parameter"].tolist() == ["rate"]
    assert updated.model.text == model.text


@pytest.mark.parametrize("delay", [DELAY_PRIOR, "[fixed]\nholiday_delay = 0.5\n"])
def test_no_country_turns_the_delay_off(delay):
    model = model_with('holidays = "none"\n' + delay)
    assert vb.load_model(model).text == model.text
    assert list(model.priors) == ["rate"]
    assert problem_on(AUTUMN_2017, model=model).expected({})[0].tolist() == [100] * 4


def test_a_model_that_is_changed_in_python_keeps_its_country_and_its_chance():
    changed = vb.load_model("dde-open").fixing({"holiday_delay": 0.3})
    reread = parse_model(changed.text, "m", "m.toml")
    assert (reread.country, reread.transmission_chance, reread.fixed["holiday_delay"]) == ("KR", True, 0.3)
    assert "holiday_delay" not in vb.load_model(replace(changed, holidays="none")).fixed


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ('holidays = "Atlantis"\n' + DELAY_PRIOR, "at holidays: 'Atlantis' is not a country"),
        ('holidays = "KR"\n', "at holidays: they do nothing without holiday_delay"),
        (DELAY_PRIOR, "at priors.holiday_delay: the model has no holidays"),
        ('holidays = "KR"\n[fixed]\nholiday_delay = 1.5\n', "out of range"),
        (
            'holidays = "KR"\n[priors.holiday_delay]\ndistribution = "beta"\nalpha = "rate"\nbeta = 1\n',
            "cannot be pooled",
        ),
        ("transmission_chance = true\n", "at transmission_chance: the simulator 'level' cannot"),
    ],
)
def test_a_wrong_model_file_is_refused(lines, message):
    with pytest.raises(vb.InputError, match=message):
        model_with(lines)


def test_only_older_models_bring_the_advice_and_only_once(caplog):
    forget_logged()
    with caplog.at_level(logging.INFO, "vivax_bayes"):
        for name in vb.list_models():
            vb.load_model(name)
        assert not caplog.messages
        for name in ("dde-open", "dde-closed", "harmonic-seasons"):
            older = vb.load_model(FORMAT_2 / "models" / f"{name}.toml")
            assert (older.country, older.transmission_chance) == (None, False)
    assert len(caplog.messages) == 1
