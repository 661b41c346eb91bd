import numpy as np
import pytest
from scipy import stats

from vivax_bayes.series.periods import Periods
from vivax_bayes.transmission.harmonic import Harmonic
from vivax_bayes.transmission.renewal import Renewal, RenewalTrend
from vivax_bayes.transmission.simulator import Change, Timeline

SEASON = np.array([[3.0, 4.0, 2.0, 1.5, 1.0, 0.5]])
W = np.concatenate([np.zeros(4), SEASON[0], np.zeros(2)])


def generation_time(p=0.631):
    """The paper's g, indexed by months of lag, from SciPy's distributions."""
    days = np.arange(25) * 365.25 / 12
    short = stats.gamma((26.6 / 5.3) ** 2, scale=5.3**2 / 26.6)
    long = stats.norm(48.2 * 7, 46.6)
    return np.concatenate([[0], np.diff(p * short.cdf(days) + (1 - p) * long.cdf(days)), np.zeros(24)])


def renewal(counts, unit="month", kind=Renewal, first="2001-01-01"):
    return kind(Timeline(Periods(np.datetime64(first), len(counts), unit), np.asarray(counts, float)))


def test_expectation_is_the_papers_equation_3():
    rng = np.random.default_rng(0)
    counts = rng.poisson(50, 60)
    levels = rng.uniform(0.4, 1, 5)
    g = generation_time()
    transmission = np.repeat(levels, 12) * np.tile(W, 5)
    printed = [
        sum(transmission[t - lag + 1] * counts[t - lag] * g[lag] for lag in range(1, min(t, 24) + 1))
        for t in range(60)
    ]
    ours = renewal(counts).expected({"u": levels[None], "season": SEASON})[0]
    np.testing.assert_allclose(ours, printed, rtol=1e-10)


@pytest.mark.parametrize(("level", "p"), [(0.2, 0.631), (0.58, 0.631), (1.5, 0.631), (0.8, 0.25)])
def test_growth_of_the_recursion_is_the_eigenvalue_of_the_yearly_matrix(level, p):
    g = generation_time(p)
    u = level * W
    lag = np.subtract.outer(np.arange(12), np.arange(12))
    within = np.linalg.inv(np.eye(12) - u[:, None] * np.where(lag > 0, g[lag], 0))
    k, l_ = (within @ (u[:, None] * g[years * 12 + lag]) for years in (1, 2))
    eigenvalue = np.abs(np.linalg.eigvals(np.block([[k, l_], [np.eye(12), np.zeros((12, 12))]]))).max()
    values = {"u": np.full((1, 2), level), "season": SEASON, "p": np.array([p])}
    assert renewal(np.ones(24)).derive(values)["growth"][0] == pytest.approx(eigenvalue, rel=1e-4)


def test_a_missing_count_is_replaced_by_its_expectation_and_not_by_zero():
    counts = np.full(36, 20.0)
    counts[18] = np.nan
    gapped = renewal(counts).expected({})[0]
    counts[18] = gapped[18]
    np.testing.assert_allclose(renewal(counts).expected({})[0], gapped)


@pytest.mark.parametrize(("unit", "size"), [("month", 48), ("week", 209)])
def test_generated_series_feed_on_their_own_counts(unit, size):
    model = renewal(np.full(size, 10.0), unit)
    rng = np.random.default_rng(0)
    start = model.first_scored + 3
    means = []

    def noise(mean):
        means.append(mean.copy())
        return rng.poisson(mean)

    generated = model.generate({}, noise, start)[0]
    again = renewal(np.concatenate([np.full(start, 10.0), generated]), unit).expected({})
    np.testing.assert_allclose(again[:, start:], np.hstack(means))


def test_weekly_forcing_is_zero_in_winter_and_averages_one():
    model = renewal(np.ones(52 * 28), "week")
    forcing = model._forcing({"season": SEASON}, model._basis)[0]
    month = (model.periods.starts + np.timedelta64(3, "D")).astype("M8[M]").astype(int) % 12 + 1
    assert forcing.mean() == pytest.approx(1, abs=0.01)
    assert forcing[(month < 5) | (month > 10)].max() < 0.05


@pytest.mark.parametrize(("first", "scored"), [("2001-01-01", 12), ("2001-04-01", 12), ("2001-08-01", 17)])
def test_history_holds_a_whole_season(first, scored):
    assert renewal(np.ones(60), first=first).first_scored == scored


def test_trend_is_the_papers_equation_9():
    model = renewal(np.ones(252), kind=RenewalTrend, first="1993-01-01")
    y = np.arange(21)
    printed = np.where(y < 5, 1.84 * np.exp(-0.65 * y) + 0.88, 1.21 * np.exp(-0.65 * y) + 0.58)
    levels = model.levels({"b": np.array([0.88]), "c": np.array([0.659]), "change_time": np.array([1998.7])})
    np.testing.assert_allclose(levels[0], printed, rtol=1e-3)


def test_a_shorter_infectious_period_scales_transmission():
    model = renewal(np.full(36, 20.0))
    scaled = model.expected({"u": np.full((1, 3), 0.58 * 3.5 / 4)})
    np.testing.assert_allclose(model.expected({}, Change(days_saved=0.5)), scaled)


def test_harmonic_levels_are_yearly_totals():
    model = renewal(np.ones(156), "week", Harmonic)
    values = {
        "cosine": np.array([[-4, -1, -0.5]]),
        "growth": np.array([[1, 2, 0.25]]),
        "level": np.array([300]),
    }
    totals = np.bincount(model.periods.year - 2001, model.expected(values)[0])
    np.testing.assert_allclose(totals[:3], [300, 600, 150], rtol=1e-3)
