"""Commands that check and compare fits."""

from pathlib import Path
from typing import Literal

import vivax_bayes as vb
from vivax_bayes._errors import warn
from vivax_bayes.cli.options import (
    DEFAULT_MODEL,
    FitFile,
    FitFiles,
    Json,
    ModelName,
    PeriodUnit,
    Scheduler,
    Seed,
)
from vivax_bayes.cli.output import log_if_synthetic, print_json, print_table
from vivax_bayes.cli.reading import (
    NO_WEATHER,
    WeatherOptions,
)

_COLUMNS_BY_CRITERION = {
    "Evidence (higher is better)": [
        "log_evidence",
        "log_evidence_diff",
        "log_evidence_diff_se",
        "bayes_factor",
    ],
    "Leave-future-out (higher is better)": ["elpd_lfo", "elpd_lfo_diff", "elpd_lfo_diff_se"],
    "Leave-one-out and WAIC (higher is better)": [
        "elpd_loo",
        "elpd_loo_diff",
        "elpd_loo_diff_se",
        "pareto_k_max",
        "elpd_waic",
        "elpd_waic_diff",
        "elpd_waic_diff_se",
    ],
    "AIC and BIC (lower is better)": [
        "aic",
        "aic_diff",
        "bic",
        "bic_diff",
        "max_log_likelihood",
        "parameters",
    ],
}


def check(fit: FitFile, /, *, json: Json = False) -> None:
    """Check that a fitted model could have produced its counts."""
    fitted = vb.load_fit(fit)
    checks = vb.check(fitted)
    log_if_synthetic(fitted.cases)
    if not checks.converged:
        warn(f"{fit} has not converged. Fit again with more particles before relying on these checks.")
    if json:
        keys = ("passed", "coverage", "tests", "seasons", "autocorrelation")
        print_json({key: getattr(checks, key) for key in keys})
    else:
        print_table(checks.tests[["passed", "message"]], "Checks")
        print_table(checks.seasons, "Each season against its 95% predictive range")


def compare(
    *fits: FitFiles,
    by: Literal["evidence", "loo", "waic", "lfo", "aic", "bic"] | None = None,
    lfo: bool = False,
    json: Json = False,
) -> None:
    """Say which of several fits to the same counts is best.

    Parameters
    ----------
    by
        The criterion to rank by. The default is the evidence, or AIC if some fit has none.
    lfo
        Also score forecasts made one period ahead (leave-future-out). It takes about as long as the fits.
    """
    loaded = [vb.load_fit(fit) for fit in fits]
    comparison = vb.compare(loaded, by=by, lfo=lfo)
    table = comparison.table
    log_if_synthetic(loaded[0].cases)
    if json:
        print_json(table.assign(ranked_by=comparison.criterion, verdict=comparison.verdict))
        return
    print(f"{comparison.verdict}\nScored: {len(comparison.dates)} periods from {comparison.dates[0].date()}.")
    print_table(table[["model", "weight"]], f"Ranked by {comparison.criterion}")
    for title, columns in _COLUMNS_BY_CRITERION.items():
        if columns[0] in table:
            print_table(table[["model", *columns]], title)
    print()
    for flag, meaning in comparison.caveats.items():
        has_flag = [flag in flags for flags in table["flags"]]
        print(f"{', '.join(table['model'][has_flag])}: {meaning}.")


def calibrate(
    *,
    model: ModelName = DEFAULT_MODEL,
    years: str = "2014-2017",
    period: PeriodUnit = "week",
    replicates: int = 200,
    particles: int = 500,
    seed: Seed = 1,
    out: Path | None = None,
    scheduler: Scheduler = None,
    weather: WeatherOptions = NO_WEATHER,
    json: Json = False,
) -> None:
    """Test a model file by simulation-based calibration: fit series simulated from its own priors.

    Parameters
    ----------
    years
        The years of each simulated series.
    replicates
        How many series to simulate and fit.
    particles
        Particles in each fit.
    out
        A CSV file for the ranks. With it, an interrupted run resumes.
    """
    calibration = vb.calibrate(
        model,
        years=years,
        weather=weather.read(),
        period=period,
        replicates=replicates,
        particles=particles,
        seed=seed,
        out=out,
        scheduler=scheduler,
        progress=True,
    )
    if json:
        print_json(calibration.tests)
    else:
        print_table(
            calibration.tests, f"Are the true values' ranks uniform, over {replicates} SYNTHETIC series?"
        )
