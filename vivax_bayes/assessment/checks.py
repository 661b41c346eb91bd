"""Posterior predictive checks: could the fitted model have produced these counts?

The randomised probability integral transform (PIT) of counts is as in Czado, Gneiting and Held (2009), and
quantile residuals as in Dunn and Smyth (1996).
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np
import pandas as pd
from scipy import special

from vivax_bayes._arrays import Floats
from vivax_bayes._display import draw, html_table
from vivax_bayes._errors import SYNTHETIC, warn
from vivax_bayes._files import PathLike
from vivax_bayes.assessment.uniformity import uniformity_p_value
from vivax_bayes.inference.future import evenly_spaced_draws
from vivax_bayes.inference.result import Fit, load_fit, problem_of, sample_of, status_marks
from vivax_bayes.inference.samplers.streams import Purpose, stream
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.simulator import Values

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_REPLICATES = 2000  # simulated series, which leaves fifty beyond each end of a 95% range
_PIT_DRAWS = 400  # fewer will do here, since each draw gives an exact probability and not one count
_LAGS = np.arange(1, 9)  # in periods
_FALSE_ALARM_RATE = 0.01  # of each test
_NOTABLE_CORRELATION = 0.2  # less than this passes even where a long series makes it significant
_MAX_COUNTS_UNTESTED = 20  # a series no longer than this gives no useful autocorrelation
_SEASON_MONTHS = frozenset(range(5, 11))  # May to October, which a whole season must cover
BANDS = {"lower": 0.05, "lower_50": 0.25, "median": 0.5, "upper_50": 0.75, "upper": 0.95}


@dataclass(frozen=True, eq=False)
class Checks:
    """A fit's predictive checks. Each test is set to fail for about one right model in a hundred, or fewer.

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
    converged
        Whether the fit that was checked had converged.
    """

    bands: pd.DataFrame
    coverage: float
    autocorrelation: pd.DataFrame
    seasons: pd.DataFrame
    tests: pd.DataFrame
    synthetic: bool
    converged: bool = True

    @property
    def passed(self) -> bool:
        """Whether the fit passed every one of the predictive checks."""
        return bool(self.tests["passed"].all())

    def plot(self, **options: Any) -> "list[Axes]":
        """Draw the counts' PIT values and the residuals' autocorrelation, and return the two axes.

        Parameters
        ----------
        **options
            Keywords of `plot_checks`, such as `axes` and `lang`.
        """
        return cast("list[Axes]", draw("plot_checks", self, **options))

    def __repr__(self) -> str:
        """Say in one line how many checks passed, and whether the fit is synthetic or has not converged."""
        return f"<Checks: {self._title()}{status_marks(self.synthetic, self.converged)}>"

    def _repr_html_(self) -> str:
        """Give the HTML that a notebook shows: a row for each check, with its result and what it found."""
        result = np.where(self.tests["passed"], "passed", "FAILED")
        table = self.tests.assign(result=result)[["check", "result", "message"]]
        lines = []
        if self.synthetic:
            lines.append(SYNTHETIC)
        if not self.converged:
            lines.append("NOT CONVERGED: fit again with more particles before relying on these checks.")
        return html_table(self._title(), table, lines)

    def _title(self) -> str:
        """Say in a sentence how many of the predictive checks passed."""
        return f"{self.tests['passed'].sum()} of {len(self.tests)} predictive checks passed."


class CheckResult(NamedTuple):
    """The outcome of one predictive check.

    Attributes
    ----------
    check
        Its name.
    value
        Its statistic.
    passed
        Whether the model passed.
    message
        What it found, in a sentence.
    """

    check: str
    value: float
    passed: bool
    message: str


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
    problem = problem_of(fit)
    values = sample_of(fit).values
    rng = stream(fit.seed, Purpose.ASSESSMENT)
    replicates = problem.replicate(evenly_spaced_draws(values, _REPLICATES), rng)
    pit = np.full(problem.scored.shape, np.nan)
    pit[problem.scored] = _randomised_pit(problem, evenly_spaced_draws(values, _PIT_DRAWS), rng)
    quantiles = np.quantile(replicates, list(BANDS.values()), axis=0, method="inverted_cdf")
    bands = problem.cases.to_frame().assign(**dict(zip(BANDS, quantiles, strict=True)), pit=pit)
    scored = bands[problem.scored]
    inside = scored["cases"].between(scored["lower"], scored["upper"]).to_numpy(bool)
    autocorrelation = _residual_autocorrelation(pit)
    seasons = _season_statistics(problem, replicates)

    unit = problem.cases.periods.unit
    results = [_check_coverage(inside, unit), _check_pit(pit[problem.scored])]
    if problem.observed.size > _MAX_COUNTS_UNTESTED:
        results.append(_check_autocorrelation(autocorrelation, unit))
    for quantity, rows in seasons.groupby("quantity", sort=False):
        results.append(_check_seasons(str(quantity), rows, unit))
    for result in results:
        if not result.passed:
            warn(f"{fit.model.name}: {result.message}")
    return Checks(
        bands=bands[problem.simulator.first_scored :].reset_index(drop=True),
        coverage=float(inside.mean()),
        autocorrelation=autocorrelation,
        seasons=seasons,
        tests=pd.DataFrame(results),
        synthetic=fit.cases.synthetic,
        converged=fit.diagnostics.converged,
    )


def _randomised_pit(problem: Problem, values: Values, rng: np.random.Generator) -> Floats:
    """Compute each scored count's randomised probability integral transform, averaged over posterior draws.

    `values` are the draws by name. The result has shape (scored periods,), and is uniform on 0 to 1 under
    a right model.
    """
    family = problem.model.family
    jitter = rng.random(problem.observed.size)

    def pit_by_draw(counts: Floats, mean: Floats, noise: Values) -> Floats:
        """Give P(Y < count) + u P(Y = count) for each draw's `mean` and `noise`, with u uniform."""
        return family.cdf(counts - 1, mean, noise) + jitter * np.exp(family.pointwise(counts, mean, noise))

    return problem.measure(pit_by_draw, values).mean(axis=0)


def _residual_autocorrelation(pit: Floats) -> pd.DataFrame:
    """Tabulate the autocorrelation of the quantile residuals, which are the normal scores of the PIT values.

    `pit` has shape (periods,), with NaN where a period is not scored. The result has a row for each ``lag``
    from 1 to 8, with its ``correlation``, and the ``limit`` above which lag 1 fails.
    """
    residuals = special.ndtri(np.clip(pit, 1e-6, 1 - 1e-6))
    centred = np.nan_to_num(residuals - np.nanmean(residuals))
    sum_of_squares = max(centred @ centred, 1e-300)
    correlation = [centred[lag:] @ centred[:-lag] / sum_of_squares for lag in _LAGS]
    significant = special.ndtri(1 - _FALSE_ALARM_RATE) / np.sqrt(np.isfinite(pit).sum())
    limit = max(_NOTABLE_CORRELATION, significant)
    return pd.DataFrame({"lag": _LAGS, "correlation": correlation, "limit": limit})


def _season_statistics(problem: Problem, replicates: Floats) -> pd.DataFrame:
    """Set each whole season's total, peak period and peak height beside its predictive distribution.

    `replicates` are simulated counts of shape (draws, periods). Yearly counts have only a total.

    Returns
    -------
    pandas.DataFrame
        A row for each ``year`` and ``quantity``: the ``observed`` value, the replicates' ``median`` and 95%
        range (``lower``, ``upper``), and whether the observed value is ``outside`` that.
    """
    periods = problem.cases.periods
    is_yearly = periods.unit == "year"
    observed_then_replicates = np.vstack([problem.cases.counts, replicates])
    rows = []
    for year in periods.years:
        in_year = np.flatnonzero((periods.year == year) & problem.scored)
        covers_season = is_yearly or _SEASON_MONTHS.issubset(periods.month[in_year])
        if not (in_year.size and covers_season):
            continue
        counts = observed_then_replicates[:, in_year]
        statistics = {"total": counts.sum(axis=1)}
        if not is_yearly:
            statistics["peak_period"] = periods.number[in_year][counts.argmax(axis=1)]
            statistics["peak_height"] = counts.max(axis=1)
        for name, values in statistics.items():
            observed = values[0]
            lower, median, upper = np.quantile(values[1:], [0.025, 0.5, 0.975], method="inverted_cdf")
            rows.append((year, name, observed, lower, median, upper, not lower <= observed <= upper))
    return pd.DataFrame(rows, columns=["year", "quantity", "observed", "lower", "median", "upper", "outside"])


def _check_coverage(inside: Floats, unit: str) -> CheckResult:
    """Test, by a one-sided binomial test, that the 90% predictive bands hold enough of the counts.

    `inside` says for each count whether its band holds it. `unit` names a period, such as ``"week"``.
    """
    passed = special.bdtr(inside.sum(), inside.size, 0.9) > _FALSE_ALARM_RATE
    ending = "." if passed else ": too few, so the model is surer than it should be."
    message = f"The 90% bands hold {inside.mean():.0%} of {unit}s{ending}"
    return CheckResult("coverage", inside.mean(), passed, message)


def _check_pit(pit: Floats) -> CheckResult:
    """Test by Kolmogorov-Smirnov that the counts' PIT values are uniform. The result's value is its p."""
    p_value = uniformity_p_value(pit)
    passed = p_value > _FALSE_ALARM_RATE
    how = (
        "evenly over their predicted ranges"
        if passed
        else "unevenly over their predicted ranges, so the model has their level or scatter wrong"
    )
    message = f"The counts are spread {how} (p = {p_value:.2g})."
    return CheckResult("pit", p_value, passed, message)


def _check_autocorrelation(autocorrelation: pd.DataFrame, unit: str) -> CheckResult:
    """Test that the residuals' ``correlation`` at lag 1, in the table's first row, is within its ``limit``.

    `unit` names a period in the message, such as ``"week"``.
    """
    lag_one = autocorrelation.iloc[0]
    passed = lag_one["correlation"] <= lag_one["limit"]
    ending = "." if passed else ": the model misses a pattern, and its intervals are too narrow."
    message = f"Residuals correlate by {lag_one['correlation']:.2f} from one {unit} to the next{ending}"
    return CheckResult("autocorrelation", lag_one["correlation"], passed, message)


def _check_seasons(quantity: str, rows: pd.DataFrame, unit: str) -> CheckResult:
    """Test that a seasonal quantity is outside its 95% range in no more years than chance explains.

    `quantity` is ``"total"``, ``"peak_period"`` or ``"peak_height"``, and `rows` says for each ``year``
    whether it was ``outside``. `unit` names a period. The result's value is the number of years outside.
    """
    missed = rows.loc[rows["outside"], "year"].astype(str).tolist()
    passed = special.bdtrc(len(missed) - 1, len(rows), 0.05) > _FALSE_ALARM_RATE
    label = {"total": "yearly total", "peak_period": f"peak {unit}", "peak_height": "peak height"}[quantity]
    years = f" ({', '.join(missed)})" if missed else ""
    ending = "." if passed else ": more than chance explains."
    message = f"The {label} is outside its 95% range in {len(missed)} of {len(rows)} years{years}{ending}"
    return CheckResult(quantity, len(missed), passed, message)
