"""The weekly or monthly bulletin, from a folder that `run` wrote."""

import warnings
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from vivax_bayes._errors import SYNTHETIC, InputError, VivaxWarning, log, warn
from vivax_bayes._files import PathLike, check_writable, write_text
from vivax_bayes._locking import holds_folder
from vivax_bayes.assessment.checks import check
from vivax_bayes.forecasting.forecast import FORECASTERS, ensemble_among, forecast
from vivax_bayes.forecasting.timescales import TIMESCALES
from vivax_bayes.inference.result import Fit, load_fit, problem_of
from vivax_bayes.inference.samplers.streams import Purpose, stream
from vivax_bayes.reporting.bulletin.answers import answer_bulletin_questions, bulletin_warnings
from vivax_bayes.reporting.bulletin.facts import BulletinFacts, TrapStatus
from vivax_bayes.reporting.bulletin.page import render_bulletin
from vivax_bayes.reporting.language import Language, Words
from vivax_bayes.series.periods import DAY, Periods
from vivax_bayes.surveillance.cases.options import ReaderOptions
from vivax_bayes.surveillance.traps import read_traps
from vivax_bayes.workflow.folder import (
    FORECAST_HISTORY_FILE,
    LEAD_FIT_FILE,
    REPORT_FILE,
    SEASON_HISTORY_FILE,
    RunFolder,
    forecast_history,
    open_folder,
)
from vivax_bayes.workflow.severity import check_severities
from vivax_bayes.workflow.weekly import estimates
from vivax_bayes.workflow.weekly.advisory import compare_with_thresholds, load_thresholds

# The keys of `Bulletin.figures`: the numbers behind each answer, then how far to trust them.
_ANSWER_KEYS = ("expectation", "year", "season", "infected", "traps")
_RELIABILITY_KEYS = ("members", "tested", "unconverged", "misfits", "synthetic")


@dataclass(frozen=True, eq=False)
class Bulletin:
    """What `bulletin` wrote.

    Attributes
    ----------
    path
        The page.
    answers
        Each of its questions by ``key``, with the ``headline`` and ``text`` that answer it.
    weeks
        The last 20 weeks and the next four: ``date``, ``reported``, the ``share`` expected to be in, the
        eventual ``median``, ``lower`` and ``upper``, ``last_year``, and whether the week is ``ahead``.
        For monthly counts it has the last 12 months and the next two (also as `months`).
    figures
        The numbers behind the answers, under ``expectation``, ``year``, ``season``, ``infected`` and
        ``traps``, each None where there is none; the weeks that ``holidays`` shorten; then the forecast's
        ``members``, whether they are the ``tested`` ensemble, the models that are ``unconverged`` or
        ``misfits``, and ``synthetic``.
    warnings
        The sentences at the top of the page, on why not to trust it.
    """

    path: Path
    answers: pd.DataFrame
    weeks: pd.DataFrame
    figures: dict[str, Any]
    warnings: list[str]

    @property
    def months(self) -> pd.DataFrame:
        """The recent and coming periods, under the name that suits monthly counts: see `weeks`."""
        return self.weeks

    @property
    def unit(self) -> str:
        """Whether the bulletin is of a ``"week"`` or a ``"month"``. It is the key of the first answer."""
        return str(self.answers["key"].iloc[0])

    def __str__(self) -> str:
        """Return the bulletin as plain text: its warnings, then each question with its answer."""
        paragraphs = [f"{row.question}\n{row.headline}. {row.text}" for row in self.answers.itertuples()]
        return "\n\n".join([*self.warnings, *paragraphs])


class _PastForecasts(NamedTuple):
    """A folder's ensemble forecasts, one for each ``reference_date``, up to and including the newest.

    Attributes
    ----------
    periods
        Quantiles of the weekly or monthly counts, in a forecast hub's columns.
    seasons
        One row for each forecast of the season, with its ``members`` joined by ``+``.
    """

    periods: pd.DataFrame
    seasons: pd.DataFrame


@holds_folder("folder", writing=False)
def bulletin(
    folder: PathLike,
    *,
    out: PathLike,
    lang: Language | None = None,
    traps: Any = None,
    thresholds: PathLike | None = None,
    traps_column: str | int | None = None,
    **reading: Any,
) -> Bulletin:
    """Write one page on a folder's newest week or month, which prints on an A4 sheet and reads on a phone.

    Parameters
    ----------
    folder
        A folder that `run` wrote from weekly or monthly counts. Once it has been refreshed with a later
        count, the page also says whether that was expected, and how the season's total moved.
    out
        The HTML file to write.
    lang
        ``"en"`` or ``"ko"``. The default is the language of the folder's report.
    traps
        A file or DataFrame of a weekly trap index, for one place or by district. Weeks after the
        bulletin's are ignored.
    thresholds
        A TOML file of the index's thresholds. The default is the shipped ``advisory.toml``.
    traps_column
        The column of the index, by heading or by number from 1, where guessing cannot tell.
    **reading
        For the traps: `sheet`, `date_column`, `calendar`, `date_is`, `date_order` and `encoding`, as for
        `read_cases`.

    Returns
    -------
    Bulletin
        The page's ``path``, its ``answers``, and the ``weeks`` and ``figures`` behind them.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> _ = vb.run(models=["harmonic"], years="2018-2021", particles=200, runs=2, out="out")
    >>> vb.bulletin("out", out="bulletin.html").figures["year"]["year"]
    2021
    """
    if Path(out).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The bulletin is a web page, and {out} is not a name for one. End --out in .html.")
    if traps is None and (thresholds is not None or traps_column is not None):
        raise InputError("Settings for traps were given without their index. Add --traps.")
    run_folder = open_folder(folder)
    if Path(out).resolve() == (run_folder.path / REPORT_FILE).resolve():
        raise InputError(f"{out} is the folder's report. Give the bulletin another name.")
    trap_thresholds = load_thresholds(thresholds)
    check_writable(out)
    lead = load_fit(run_folder.path / LEAD_FIT_FILE)
    periods = lead.cases.periods
    if periods.unit not in TIMESCALES:
        raise InputError(
            f"{folder} was fitted to counts by {periods.unit}. A bulletin needs weekly or monthly counts."
        )
    words = Words(lang or run_folder.lang, periods.unit)
    synthetic = lead.cases.synthetic
    trap_status = None
    if traps is not None:
        trap_index = read_traps(traps, ReaderOptions(**reading), traps_column)
        last_week = periods.edges[-1] - 7 * DAY
        trap_status = compare_with_thresholds(trap_index, trap_thresholds, last_week)
        synthetic = synthetic or bool(trap_index.synthetic)
    facts = _gather_facts(run_folder, lead, trap_status, synthetic)
    write_text(out, render_bulletin(facts, words))
    if facts.synthetic:
        log.info(SYNTHETIC)
    answer_table = pd.DataFrame(map(asdict, answer_bulletin_questions(facts, words))).drop(columns="marked")
    return Bulletin(Path(out), answer_table, facts.periods, _figures(facts), bulletin_warnings(facts, words))


def _figures(facts: BulletinFacts) -> dict[str, Any]:
    """Return a bulletin's numbers as nested dictionaries, with None for a part that has nothing to say."""
    figures: dict[str, Any] = {}
    for key in _ANSWER_KEYS:
        part = getattr(facts, key)
        figures[key] = None if isinstance(part, str | None) else asdict(part)
    figures["year"][f"missing_{facts.cases.periods.unit}s"] = figures["year"].pop("missing_periods")
    figures["holidays"] = [asdict(week) for week in facts.holidays]
    for key in _RELIABILITY_KEYS:
        figures[key] = getattr(facts, key)
    return figures


def _gather_facts(folder: RunFolder, lead: Fit, traps: TrapStatus | None, synthetic: bool) -> BulletinFacts:
    """Work out everything that a bulletin states about the newest week or month.

    Parameters
    ----------
    folder
        A run's folder, with its rival fits and past forecasts.
    lead
        Its lead fit.
    traps
        Where the trap index stands, if one was given.
    synthetic
        Whether the counts or the traps are made up.
    """
    cases = lead.cases
    fits = _load_current_fits(folder, lead)
    rng = stream(lead.seed, Purpose.FUTURE)
    forecasts = _load_forecasts(folder, fits)
    members = forecasts.seasons["members"].iloc[-1].split("+")
    eventual = estimates.eventual_counts(cases, [fits[name] for name in members], rng)
    infected = estimates.split_by_infection_year(list(fits.values()), cases, eventual)
    models_used = list(members)
    if not isinstance(infected, str) and infected.model not in members:
        models_used.append(infected.model)
    return BulletinFacts(
        cases=cases,
        periods=estimates.recent_and_coming_periods(cases, eventual, forecasts.periods),
        expectation=estimates.compare_with_forecast(cases, forecasts.periods, rng),
        year=estimates.year_so_far(cases, eventual),
        season=estimates.season_total(forecasts.seasons),
        infected=infected,
        traps=traps,
        holidays=estimates.holiday_weeks([fits[name] for name in members]),
        members=members,
        tested=set(members) == set(FORECASTERS),
        unconverged=[name for name in models_used if not fits[name].diagnostics.converged],
        misfits=[name for name in models_used if _fits_badly(fits[name])],
        synthetic=synthetic,
    )


def _fits_badly(fit: Fit) -> bool:
    """Return whether a fit seriously fails a predictive check, by the same standard as the report."""
    with warnings.catch_warnings(action="ignore", category=VivaxWarning):
        return "serious" in check_severities(check(fit)).values()


def _load_current_fits(folder: RunFolder, lead: Fit) -> dict[str, Fit]:
    """Return by name the `lead` fit, then the folder's rivals of the same counts, warning of any other."""
    fits = {lead.model.name: lead}
    for path in folder.fit_paths:
        if path.stem == lead.model.name:
            continue
        rival = load_fit(path)
        if problem_of(rival).digests["data"] == problem_of(lead).digests["data"]:
            fits[path.stem] = rival
        else:
            warn(
                f"{path} is of other counts than {LEAD_FIT_FILE}, and was left out. Update the whole folder."
            )
    return fits


def _load_forecasts(folder: RunFolder, fits: dict[str, Fit]) -> _PastForecasts:
    """Return a folder's forecasts so far, making the newest from `fits` (lead first) if it is absent."""
    lead_name = next(iter(fits))
    lead = fits[lead_name]
    history = forecast_history(folder, [])
    if not _has_current_forecast(history, lead.cases.periods, fits):
        members = [fits[name] for name in ensemble_among(fits, lead_name)]
        history = forecast_history(folder, [forecast(members, seed=lead.seed)])
    seasons = history[SEASON_HISTORY_FILE]
    # A forecast by one fit names no members.
    member_names = [names if isinstance(names, str) and names else lead_name for names in seasons["members"]]
    return _PastForecasts(history[FORECAST_HISTORY_FILE], seasons.assign(members=member_names))


def _has_current_forecast(history: dict[str, pd.DataFrame], known: Periods, fits: dict[str, Fit]) -> bool:
    """Return whether the newest of a folder's past forecasts will serve for its bulletin.

    Parameters
    ----------
    history
        The tables that `forecast_history` gives.
    known
        The periods of the counts. The forecast must start at their end and look far enough ahead.
    fits
        The fits at hand by name, which must include all its members.
    """
    if FORECAST_HISTORY_FILE not in history or SEASON_HISTORY_FILE not in history:
        return False
    last_day = known.ends[-1]
    quantiles = history[FORECAST_HISTORY_FILE]
    seasons = history[SEASON_HISTORY_FILE]
    members = "+".join(seasons["members"].tail(1).dropna()).split("+")
    has_members = all(name in fits for name in members if name)
    horizons = quantiles.loc[quantiles["reference_date"] == last_day, "horizon"].nunique()
    is_newest = seasons["reference_date"].max() == last_day
    return bool(is_newest and horizons >= TIMESCALES[known.unit].short_term and has_members)
