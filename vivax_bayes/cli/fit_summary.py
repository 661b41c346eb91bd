"""The three ways in which commands show a fit: a screenful, every row, and JSON.

They use only what a fit file holds, so they work for any model, even if its simulator is not installed.
"""

import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vivax_bayes._terminal import command_line
from vivax_bayes.cli.output import format_table, print_table, terminal_width, wrap_line

if TYPE_CHECKING:
    import pandas as pd

    from vivax_bayes.inference.convergence import Diagnostics
    from vivax_bayes.inference.result import Fit

_SCREEN_LINES = 24  # the height of a default terminal
_MAX_ESTIMATES = 10  # rows; a longer table is searched and no longer read
_MIN_ESTIMATES = 3  # rows; these are shown even if a narrow terminal then scrolls
_RECENT_YEARS = 3  # years of the leading yearly quantity; the last alone is the least informed by counts
_SIGNIFICANT_DIGITS = 3

# What an epidemiologist looks for first, in order: whether transmission sustains itself, where cases come
# from, and the natural history. A model's other quantities follow these, in the model's own order.
_LEADING_QUANTITIES = (
    "reproduction",
    "R_0",
    "yearly_cases",
    "growth",
    "change_year",
    "share_outside",
    "share_local",
    "share_veterans",
    "p",
    "tau_s",
    "tau_l",
    "share_relapse",
    "background",
)
# Counts inform only the product of these two, and `str(fit)` has a line that says so.
_CONFOUNDED_PARAMETERS = ("beta_hv", "beta_vh")


def print_screenful(fit: "Fit", path: Path) -> None:
    """Print about 24 lines on a fit: what was fitted to what, its convergence, and its main estimates.

    Parameters
    ----------
    fit
        The fit to show.
    path
        Its file, for the last line, which gives the command that shows every estimate.
    """
    width = terminal_width()
    summary = fit.summary()
    estimates = _main_estimates(fit, summary)
    lines = _screenful_lines(fit, path, estimates, len(summary), width)
    while len(lines) > _SCREEN_LINES and len(estimates) > _MIN_ESTIMATES:
        estimates = estimates.iloc[:-1]
        lines = _screenful_lines(fit, path, estimates, len(summary), width)
    print(*lines, sep="\n")


def print_all_estimates(fit: "Fit") -> None:
    """Print a fit's diagnostics, and every estimate with its 95% interval, R-hat and ESS."""
    print(fit)
    print_table(fit.summary().drop(columns=["mean", "sd"]), "Estimates, with 95% intervals")


def fit_as_json(fit: "Fit") -> dict[str, Any]:
    """Return what ``--json`` prints of a fit: its model, data, diagnostics, studies and every estimate."""
    from vivax_bayes.inference.result import root_attribute

    return {
        "model": root_attribute(fit, "model"),
        "method": fit.method,
        "data": fit.cases.source,
        "synthetic": fit.cases.synthetic,
        "seed": fit.seed,
        "diagnostics": diagnostics_as_json(fit.diagnostics),
        "studies": fit.conflicts,
        "parameters": fit.summary(),
    }


def diagnostics_as_json(diagnostics: "Diagnostics") -> dict[str, Any]:
    """Return a sampler's diagnostics as a dictionary for ``--json``, with the verdict under ``converged``."""
    return asdict(diagnostics) | {"converged": diagnostics.converged}


def _screenful_lines(fit: "Fit", path: Path, estimates: "pd.DataFrame", total: int, width: int) -> list[str]:
    """Return the lines of a fit's short summary, however many they come to.

    Parameters
    ----------
    fit, path
        The fit, and its file.
    estimates
        The rows to show, as `_main_estimates` gives them.
    total
        How many estimates the fit has in all.
    width
        The terminal's width, in columns.
    """
    lines = []
    for sentence in [*_description(fit, estimates), *_convergence(fit)]:
        lines += wrap_line(sentence, width)
    lines.append("")
    lines += format_table(_estimates_in_words(estimates), width).splitlines()
    lines.append("")
    if len(estimates) < total:
        lines += wrap_line(f"These are {len(estimates)} of {total} estimates. To see them all:", width)
    else:
        lines += wrap_line("To see these with all their diagnostics:", width)
    # The command is never wrapped, so that it can be pasted.
    lines.append(f"  {command_line(['vivax-bayes', 'summary', path, '--all'])}")
    return lines


def _description(fit: "Fit", estimates: "pd.DataFrame") -> list[str]:
    """Return the sentences on what was fitted to what, with any warning about the data or the model.

    They are the lines of ``str(fit)``, less the diagnostics, and less the remark on the confounded
    parameters unless one of those is among the `estimates` that are shown.
    """
    diagnostic_lines = fit.diagnostics.in_words()
    first, *remarks = str(fit).splitlines()
    remarks = [line for line in remarks if line not in diagnostic_lines]
    if not estimates["parameter"].isin(_CONFOUNDED_PARAMETERS).any():
        remarks = [line for line in remarks if not all(name in line for name in _CONFOUNDED_PARAMETERS)]
    return [first, *remarks]


def _convergence(fit: "Fit") -> list[str]:
    """Return sentences on whether a fit converged, then on any failed solves and on its log evidence."""
    diagnostics = fit.diagnostics
    if not diagnostics.converged:
        verdict = f"NOT CONVERGED: {'; '.join(diagnostics.faults)}. Fit again with twice the --particles."
    elif diagnostics.draws == 1:
        verdict = "This is one best fit, so it has no intervals."
    elif math.isfinite(diagnostics.r_hat):
        verdict = (
            f"Converged: the {diagnostics.runs} runs agree "
            f"(R-hat {diagnostics.r_hat:.3f}, effective sample size {diagnostics.ess:,.0f})."
        )
    else:
        verdict = "Convergence is unknown: it is judged by whether two or more --runs agree."
    sentences = [f"{verdict} {diagnostics.stopped}".strip()]
    if diagnostics.failed_solves:
        sentences.append(f"{diagnostics.failed_solves:,} of {diagnostics.solves:,} simulations failed.")
    if math.isfinite(diagnostics.log_evidence):
        evidence = f"{diagnostics.log_evidence:.2f}"
        if math.isfinite(diagnostics.evidence_se):
            evidence += f" ± {diagnostics.evidence_se:.2f}"
        sentences.append(f"Log evidence {evidence}. To weigh it against other models, use `compare`.")
    return sentences


def _main_estimates(fit: "Fit", summary: "pd.DataFrame") -> "pd.DataFrame":
    """Choose the few rows of a fit's summary that matter most, and put the most important first.

    A summary that is short enough is kept whole. Otherwise the choice is among single numbers and the
    latest value of each yearly quantity, without nuisance parameters. The first yearly quantity also
    keeps the years just before its latest. Quantities that the fit's studies measured come first.

    Parameters
    ----------
    fit
        The fit, which tells which quantities run along years.
    summary
        Its `Fit.summary`, where an element of a vector is labelled as ``growth[2023]``.

    Returns
    -------
    pandas.DataFrame
        At most `_MAX_ESTIMATES` of the rows, with two more columns: the ``name`` without its index, and
        the ``year``, which is empty unless the quantity is yearly.
    """
    posterior = fit.posterior
    label_parts = summary["parameter"].str.removesuffix("]").str.partition("[")
    yearly_names = [name for name, draws in posterior.items() if set(draws.dims) == {"chain", "draw", "year"}]
    is_yearly = label_parts[0].isin(yearly_names)
    rows = summary.assign(name=label_parts[0], year=label_parts[2].where(is_yearly, ""))
    keep_all = len(rows) <= _MAX_ESTIMATES

    chosen: list[int] = []
    years_to_show = _RECENT_YEARS
    studied = {study.quantity for study in fit.studies}
    for name in sorted(rows["name"].unique(), key=lambda name: (name not in studied, _rank(name))):
        elements = rows[rows["name"] == name]
        if name in yearly_names:
            elements = elements.iloc[::-1]  # the latest year first
        if keep_all:
            chosen += elements.index.tolist()
        elif name not in studied and _is_nuisance(name, elements["meaning"].iloc[0]):
            continue
        elif name in yearly_names:
            chosen += elements.index[:years_to_show].tolist()
            years_to_show = 1
        elif len(elements) == 1:
            chosen += elements.index.tolist()
    if not chosen:
        return rows.head(_MAX_ESTIMATES)
    return rows.loc[chosen[:_MAX_ESTIMATES]]


def _rank(name: str) -> int:
    """Return a quantity's place among those that are shown first, from 0. All others tie for last."""
    if name in _LEADING_QUANTITIES:
        return _LEADING_QUANTITIES.index(name)
    return len(_LEADING_QUANTITIES)


def _is_nuisance(name: str, meaning: str) -> bool:
    """Return whether a parameter, given its name and its meaning in words, is of no interest in itself.

    These are the counts' overdispersion, the hyperparameters of priors, and the confounded parameters.
    """
    is_hyperparameter = " of the prior of " in meaning
    return is_hyperparameter or name == "dispersion" or name in _CONFOUNDED_PARAMETERS


def _estimates_in_words(estimates: "pd.DataFrame") -> "pd.DataFrame":
    """Turn rows from `_main_estimates` into a table of text: what each is, its median and its 95% interval.

    A fit with no intervals, such as one by maximum likelihood, gets one column of values in their place.
    """
    import pandas as pd

    descriptions = []
    previous_name = None
    for row in estimates.itertuples():
        if row.year and row.name == previous_name:
            descriptions.append(f"... in {row.year}")
        elif row.year:
            descriptions.append(f"{row.meaning} ({row.name}), in {row.year}")
        else:
            descriptions.append(f"{row.meaning} ({row.parameter})")
        previous_name = row.name
    medians = [_format_estimate(median) for median in estimates["median"]]
    if estimates["lower"].isna().all():
        return pd.DataFrame({"Main estimates": descriptions, "best fit": medians})
    intervals = [
        f"{_format_estimate(row.lower)} to {_format_estimate(row.upper)}" for row in estimates.itertuples()
    ]
    return pd.DataFrame({"Main estimates": descriptions, "median": medians, "95% interval": intervals})


def _format_estimate(value: float) -> str:
    """Return a number as text to three significant digits, but with every digit before the point."""
    if math.isnan(value):
        return "-"
    if abs(value) >= 1e13:
        return f"{value:.{_SIGNIFICANT_DIGITS}g}"
    if abs(value) >= 1e4:
        return f"{value:,.0f}"
    if abs(value) >= 100:
        return f"{value:.0f}"  # no comma, since it may be a year
    return f"{value:#.{_SIGNIFICANT_DIGITS}g}".removesuffix(".")
