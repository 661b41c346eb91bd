"""Posterior predictive checks: could the fitted model have produced these counts?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import warn
from vivax_bayes._files import PathLike
from vivax_bayes.inference.future import spread_draws
from vivax_bayes.inference.result import Fit, load_fit, problem_of, sample_of
from vivax_bayes.inference.samplers.stages import Purpose, stream
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.simulator import Values

_DRAWS, _PIT_DRAWS = 2000, 400
_LAGS = np.arange(1, 9)
_FALSE_ALARM = 0.01
_NOTABLE_CORRELATION = 0.2
BANDS = {"lower": 0.05, "lower_50": 0.25, "median": 0.5, "upper_50": 0.75, "upper": 0.95}


@dataclass(frozen=True, eq=False)
class Checks:
    """What `check` found. Each test is set to fail for about one right model in a hundred, or fewer.

    Attributes
    ----------
    bands
        For each period that the model predicts: ``date``, ``cases``, the predictive ``median``, 90%
        band (``lower``, ``upper``) and 50% band (``lower_50``, ``upper_50``), and the randomised
        probability integral transform ``pit``, which is uniform under a right model.
    coverage
        The share of counts inside the 90% band. Bands of whole numbers hold a little over 90%.
    autocorrelation
        The ``correlation`` of the quantile residuals at each ``lag``, and the ``limit`` for lag 1.
    seasons
        Each whole season's ``total``, ``peak_period`` (counted from the start of its year) and
        ``peak_height``: the ``observed`` value, the predictive 95% range, and whether it is ``outside``.
    tests
        A row for each of ``coverage``, ``pit``, ``autocorrelation``, ``total``, ``peak_period`` and
        ``peak_height`` that applies: its ``value``, whether it ``passed``, and a ``message``.
    synthetic
        Whether the counts are made up.
    """

    bands: pd.DataFrame
    coverage: float
    autocorrelation: pd.DataFrame
    seasons: pd.DataFrame
    tests: pd.DataFrame
    synthetic: bool

    @property
    def passed(self) -> bool:
        """Whether every test passed."""
        return bool(self.tests["passed"].all())


def check(fit: Fit | PathLike) -> Checks:
    """Check a fit against its own counts, and warn of each test that fails.

    Parameters
    ----------
    fit
        A fit, or its file.

    Returns
    -------
    Checks
        The predictive ``bands``, each season's total and peak, and the ``tests`` with their verdicts.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> counts = vb.simulate("harmonic", years="2021-2022")[["date", "cases"]]
    >>> vb.check(vb.fit(counts, model="harmonic", particles=100, runs=2)).coverage > 0.85
    True
    """
    fit = load_fit(fit)
    problem, values, rng = problem_of(fit), sample_of(fit).values, stream(fit.seed, Purpose.ASSESSMENT)
    replicates = problem.replicate(spread_draws(values, _DRAWS), rng)
    pit = np.full(problem.scored.shape, np.nan)
    pit[problem.scored] = _pit(problem, spread_draws(values, _PIT_DRAWS), rng)
    quantiles = np.quantile(replicates, list(BANDS.values()), axis=0, method="inverted_cdf")
    bands = problem.cases.to_frame().assign(**dict(zip(BANDS, quantiles, strict=True)), pit=pit)
    scored = bands[problem.scored]
    inside = scored["cases"].between(scored["lower"], scored["upper"]).to_numpy(bool)
    autocorrelation, seasons = _autocorrelation(pit), _seasons(problem, replicates)

    unit = problem.cases.periods.unit
    found = [_coverage_test(inside, unit), _pit_test(pit[problem.scored])]
    found += [_memory_test(autocorrelation, unit)] if problem.observed.size > 20 else []
    found += [_season_test(str(name), rows, unit) for name, rows in seasons.groupby("quantity", sort=False)]
    tests = pd.DataFrame(found, columns=["check", "value", "passed", "message"])
    for message in tests.loc[~tests["passed"], "message"]:
        warn(f"{fit.model.name}: {message}")
    predicted = bands[problem.simulator.first_scored :].reset_index(drop=True)
    return Checks(predicted, float(inside.mean()), autocorrelation, seasons, tests, fit.cases.synthetic)


def _pit(problem: Problem, values: Values, rng: np.random.Generator) -> Floats:
    family, share = problem.model.family, rng.random(problem.observed.size)

    def randomised(counts: Floats, mean: Floats, noise: Values) -> Floats:
        return family.cdf(counts - 1, mean, noise) + share * np.exp(family.pointwise(counts, mean, noise))

    return problem.measure(randomised, values).mean(axis=0)


def _autocorrelation(pit: Floats) -> pd.DataFrame:
    residuals = special.ndtri(np.clip(pit, 1e-6, 1 - 1e-6))
    centred = np.nan_to_num(residuals - np.nanmean(residuals))
    correlation = [centred[lag:] @ centred[:-lag] / max(centred @ centred, 1e-300) for lag in _LAGS]
    limit = max(_NOTABLE_CORRELATION, special.ndtri(1 - _FALSE_ALARM) / np.sqrt(np.isfinite(pit).sum()))
    return pd.DataFrame({"lag": _LAGS, "correlation": correlation, "limit": limit})


def _seasons(problem: Problem, replicates: Floats) -> pd.DataFrame:
    periods, table = problem.cases.periods, []
    everything = np.vstack([problem.cases.counts, replicates])
    for year in periods.years:
        own = np.flatnonzero((periods.year == year) & problem.scored)
        if (periods.unit != "year" and not set(range(5, 11)) <= set(periods.month[own])) or not own.size:
            continue
        counts = everything[:, own]
        features = {"total": counts.sum(axis=1)}
        if periods.unit != "year":
            features["peak_period"] = periods.number[own][counts.argmax(axis=1)]
            features["peak_height"] = counts.max(axis=1)
        for name, feature in features.items():
            lower, median, upper = np.quantile(feature[1:], [0.025, 0.5, 0.975], method="inverted_cdf")
            table.append((year, name, feature[0], lower, median, upper, not lower <= feature[0] <= upper))
    return pd.DataFrame(
        table, columns=["year", "quantity", "observed", "lower", "median", "upper", "outside"]
    )


Test = tuple[str, float, bool, str]


def _coverage_test(inside: Floats, unit: str) -> Test:
    passed = special.bdtr(inside.sum(), inside.size, 0.9) > _FALSE_ALARM
    verdict = "." if passed else ": too few, so the model is surer than it should be."
    return "coverage", inside.mean(), passed, f"The 90% bands hold {inside.mean():.0%} of {unit}s{verdict}"


def _pit_test(pit: Floats) -> Test:
    from scipy import stats  # slow to import, and a forecast needs only this module's names

    chance = stats.kstest(pit, "uniform").pvalue
    passed = chance > _FALSE_ALARM
    how = "evenly" if passed else "unevenly, so the model has their level or scatter wrong"
    words = f"Counts fall through their predictive distributions {how} (p = {chance:.2g})."
    return "pit", chance, passed, words


def _memory_test(table: pd.DataFrame, unit: str) -> Test:
    first = table.iloc[0]
    passed = first["correlation"] <= first["limit"]
    verdict = "." if passed else ": the model misses a pattern, and its intervals are too narrow."
    words = f"Residuals correlate by {first['correlation']:.2f} from one {unit} to the next{verdict}"
    return "autocorrelation", first["correlation"], passed, words


def _season_test(name: str, rows: pd.DataFrame, unit: str) -> Test:
    missed = rows.loc[rows["outside"], "year"].astype(str).tolist()
    passed = special.bdtrc(len(missed) - 1, len(rows), 0.05) > _FALSE_ALARM
    what = {"total": "yearly total", "peak_period": f"peak {unit}", "peak_height": "peak height"}[name]
    which = f" ({', '.join(missed)})" if missed else ""
    verdict = "." if passed else ": more than chance explains."
    words = f"The {what} is outside its 95% range in {len(missed)} of {len(rows)} years{which}{verdict}"
    return name, len(missed), passed, words
