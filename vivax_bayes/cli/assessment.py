"""Commands that check and compare fits."""

from pathlib import Path
from typing import Literal

import vivax_bayes as vb
from vivax_bayes.cli.options import DEFAULT_MODEL, NO_WEATHER, Fits, ModelName, Scheduler, Seed
from vivax_bayes.cli.output import Json, print_json, print_table, say_if_synthetic
from vivax_bayes.cli.reading import WeatherOptions

_VIEWS = {
    "Evidence (higher is better)": [
        "log_evidence",
        "log_evidence_diff",
        "log_evidence_diff_se",
        "bayes_factor",
    ],
    "Leave-future-out (higher is better)": ["elpd_lfo", "elpd_lfo_diff", "elpd_lfo_diff_se"],
    "Leave-one-out and WAIC (higher is better)": [
        *("elpd_loo", "elpd_loo_diff", "elpd_loo_diff_se", "pareto_k_max"),
        *("elpd_waic", "elpd_waic_diff", "elpd_waic_diff_se"),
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


def check(fit: Path, /, *, json: Json = False) -> None:
    """Check that a fitted model could have produced its counts.

    Parameters
    ----------
    fit
        A saved fit.
    """
    fitted = vb.load_fit(fit)
    found = vb.check(fitted)
    say_if_synthetic(fitted.cases)
    if json:
        print_json(
            {
                name: getattr(found, name)
                for name in ("passed", "coverage", "tests", "seasons", "autocorrelation")
            }
        )
    else:
        print_table(found.tests[["passed", "message"]], "Checks")
        print_table(found.seasons, "Each season against its 95% predictive range")


def compare(
    *fits: Fits,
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
        Also compute the leave-future-out elpd, which takes about as long as the fits did.
    """
    loaded = [vb.load_fit(fit) for fit in fits]
    found = vb.compare(loaded, by=by, lfo=lfo)
    table = found.table
    say_if_synthetic(loaded[0].cases)
    if json:
        print_json(table.assign(ranked_by=found.criterion, verdict=found.verdict))
        return
    print(f"{found.verdict}\nScored: {len(found.dates)} periods from {found.dates[0].date()}.")
    print_table(table[["model", "weight"]], f"Ranked by {found.criterion}")
    for title, columns in _VIEWS.items():
        if columns[0] in table:
            print_table(table[["model", *columns]], title)
    print()
    for flag, meaning in found.caveats.items():
        print(f"{', '.join(table['model'][[flag in flags for flags in table['flags']]])}: {meaning}.")


def calibrate(
    *,
    model: ModelName = DEFAULT_MODEL,
    years: str = "2014-2017",
    period: Literal["week", "month", "year"] = "week",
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
    period
        What each of its rows counts.
    replicates
        How many series to simulate and fit.
    particles
        Particles in each fit.
    out
        A CSV file for the ranks. With it, an interrupted run resumes.
    """
    found = vb.calibrate(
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
        print_json(found.tests)
    else:
        print_table(found.tests, f"Are the true values' ranks uniform, over {replicates} SYNTHETIC series?")
