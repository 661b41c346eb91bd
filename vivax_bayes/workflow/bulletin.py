"""The weekly bulletin, from a folder that `run` wrote."""

import warnings
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from vivax_bayes._errors import SYNTHETIC, InputError, VivaxWarning, log, warn
from vivax_bayes._files import PathLike, check_writable, write_text
from vivax_bayes.assessment.checks import check
from vivax_bayes.forecasting.forecast import FORECASTERS, ensemble_among, forecast
from vivax_bayes.inference.result import Fit, load_fit, problem_of
from vivax_bayes.inference.samplers.stages import Purpose, stream
from vivax_bayes.reporting.bulletin.facts import Facts, TrapStanding
from vivax_bayes.reporting.bulletin.findings import alarms, answers
from vivax_bayes.reporting.bulletin.page import render
from vivax_bayes.reporting.language import Language, Words
from vivax_bayes.surveillance.cases.choices import Choices
from vivax_bayes.surveillance.traps import read_traps
from vivax_bayes.workflow import weekly
from vivax_bayes.workflow.advisory import load_thresholds, standing
from vivax_bayes.workflow.folder import FORECASTS, LEAD, PAGE, SEASONS, Folder, history, open_folder
from vivax_bayes.workflow.grading import grades

_STANDING = ("members", "tested", "unconverged", "misfits", "synthetic")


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
    figures
        The numbers behind the answers, under ``expectation``, ``year``, ``season``, ``infected`` and
        ``traps``, each None where there is none; then the forecast's ``members``, whether they are the
        ``tested`` ensemble, the models that are ``unconverged`` or ``misfits``, and ``synthetic``.
    warnings
        The sentences at the top of the page, on why not to trust it.
    """

    path: Path
    answers: pd.DataFrame
    weeks: pd.DataFrame
    figures: dict[str, Any]
    warnings: list[str]

    def __str__(self) -> str:
        said = [f"{row.question}\n{row.headline}. {row.text}" for row in self.answers.itertuples()]
        return "\n\n".join([*self.warnings, *said])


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
    """Write one page on a folder's newest week, which prints on an A4 sheet and reads on a phone.

    Parameters
    ----------
    folder
        A folder that `run` wrote from weekly counts. Once it has been refreshed with a later week, the
        page also says whether that week was expected, and how the season's total moved.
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
    opened = open_folder(folder)
    if Path(out).resolve() == (opened.path / PAGE).resolve():
        raise InputError(f"{out} is the folder's report. Give the bulletin another name.")
    words, limits = Words(lang or opened.lang), load_thresholds(thresholds)
    check_writable(out)
    lead = load_fit(opened.path / LEAD)
    periods = lead.cases.periods
    if periods.unit != "week":
        raise InputError(f"{folder} was fitted to counts by {periods.unit}. A bulletin needs weekly counts.")
    index = None if traps is None else read_traps(traps, Choices(**reading), traps_column)
    stands = None if index is None else standing(index, limits, periods.starts[-1])
    facts = _facts(opened, lead, stands, lead.cases.synthetic or bool(index and index.synthetic))
    write_text(out, render(facts, words))
    if facts.synthetic:
        log.info(SYNTHETIC)
    said = pd.DataFrame(map(asdict, answers(facts, words))).drop(columns="marked")
    parts = {name: getattr(facts, name) for name in ("expectation", "year", "season", "infected", "traps")}
    figures = {name: None if isinstance(part, str | None) else asdict(part) for name, part in parts.items()}
    figures |= {name: getattr(facts, name) for name in _STANDING}
    return Bulletin(Path(out), said, facts.weeks, figures, alarms(facts, words))


def _facts(folder: Folder, lead: Fit, traps: TrapStanding | None, synthetic: bool) -> Facts:
    cases, fits, rng = lead.cases, _fits(folder, lead), stream(lead.seed, Purpose.FUTURE)
    forecasts, seasons = _forecasts(folder, fits)
    names = seasons["members"].iloc[-1].split("+")
    members = [fits[name] for name in names]
    eventual = weekly.eventual_counts(cases, members, rng)
    infected = weekly.infected(list(fits.values()), cases, eventual)
    used = dict.fromkeys([*names, *([] if isinstance(infected, str) else [infected.model])])
    return Facts(
        cases=cases,
        weeks=weekly.weeks_about(cases, eventual, forecasts),
        expectation=weekly.expectation(cases, forecasts, rng),
        year=weekly.year_so_far(cases, eventual),
        season=weekly.season_total(seasons),
        infected=infected,
        traps=traps,
        members=names,
        tested=set(names) == set(FORECASTERS),
        unconverged=[name for name in used if not fits[name].diagnostics.converged],
        misfits=[name for name in used if _fits_badly(fits[name])],
        synthetic=synthetic,
    )


def _fits_badly(fit: Fit) -> bool:
    """By the report's standard, so that the two pages agree."""
    with warnings.catch_warnings(action="ignore", category=VivaxWarning):
        return "serious" in grades(check(fit)).values()


def _fits(folder: Folder, lead: Fit) -> dict[str, Fit]:
    """The lead fit, then the rivals that are of the very same counts."""
    fits = {lead.model.name: lead}
    for path in folder.fit_paths:
        if path.stem == lead.model.name:
            continue
        rival = load_fit(path)
        if problem_of(rival).digests["data"] == problem_of(lead).digests["data"]:
            fits[path.stem] = rival
        else:
            warn(f"{path} is of other counts than {LEAD}, and was left out. Update the whole folder.")
    return fits


def _forecasts(folder: Folder, fits: dict[str, Fit]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The weekly and the season's forecasts so far. This week's is made now if the folder lacks it."""
    name, lead = next(iter(fits.items()))
    kept, end = history(folder, []), lead.cases.periods.ends[-1]
    if len(kept) < 2 or not _is_current(kept[FORECASTS], kept[SEASONS], end, fits):
        members = [fits[each] for each in ensemble_among(fits, name)]
        kept = history(folder, [forecast(members, weeks=weekly.WEEKS_AHEAD, seed=lead.seed)])
    # A forecast by one fit names no members.
    named = [each if isinstance(each, str) and each else name for each in kept[SEASONS]["members"]]
    return kept[FORECASTS], kept[SEASONS].assign(members=named)


def _is_current(forecasts: pd.DataFrame, seasons: pd.DataFrame, end: object, fits: dict[str, Fit]) -> bool:
    members = "+".join(seasons["members"].tail(1).dropna()).split("+")
    ahead = forecasts.loc[forecasts["reference_date"] == end, "horizon"].nunique()
    return bool(
        seasons["reference_date"].max() == end and ahead >= weekly.WEEKS_AHEAD and set(members) <= {"", *fits}
    )
