"""Writing the report of some fits."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType

from vivax_bayes._errors import InputError, warn
from vivax_bayes._files import PathLike, check_writable, write_text
from vivax_bayes._terminal import command_line
from vivax_bayes.economics.settings import RapidTestUse, read_plan
from vivax_bayes.inference.result import Fit, load_fits
from vivax_bayes.reporting.language import Language, Words
from vivax_bayes.reporting.questions import answer_questions
from vivax_bayes.reporting.report_warnings import collect_warnings
from vivax_bayes.reporting.results import ReportResults
from vivax_bayes.series.merging import recency, same_series
from vivax_bayes.workflow.analysis import analyse
from vivax_bayes.workflow.decision.maker import DecisionMaker
from vivax_bayes.workflow.provenance import Provenance


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """What `report` or `run` wrote, with the report's first screen in its language.

    Attributes
    ----------
    path
        The HTML page.
    fit
        The fit that leads it.
    warnings, cautions
        Sentences on why not to trust the findings, and on lesser problems.
    findings
        The answer to each of ``season``, ``forecast``, ``economics``, ``elimination`` and ``comparison``.
    """

    path: Path
    fit: Fit
    warnings: list[str]
    cautions: list[str]
    findings: dict[str, str]
    _text: str

    def __str__(self) -> str:
        """Return the report's first screen as plain text: its warnings, then each question and answer."""
        return self._text

    __repr__ = __str__


def report(
    fits: Fit | PathLike | Sequence[Fit | PathLike],
    *,
    out: PathLike,
    lang: Language = "en",
    progress: bool = False,
    already_tested: float = 0.0,
    tests_per_case: float | None = None,
    tests_per_year: float | None = None,
) -> Report:
    """Write one self-contained HTML page on any fits.

    The answers on rapid tests and elimination rest on finished seasons. If the fits' last season is
    unfinished, they are fitted again without it, unless the folder of `run` that holds them has such fits.

    Parameters
    ----------
    fits
        One fit or several, or their files. The report is of the newest counts of the first one's
        series, and compares the fits to those.
    out
        The page to write.
    lang
        ``"en"`` or ``"ko"``.
    progress
        Whether to draw a progress bar on standard error.
    already_tested
        The share of patients who had a rapid test in the fitted years, from which more testing is valued.
    tests_per_case, tests_per_year
        How many rapid tests clinics use, as for `project`. With neither, the report gives the break-even and
        no verdict.

    Returns
    -------
    Report
        The page's path and first screen, and the lead fit.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> print(vb.report(["dde-open.nc", "renewal.nc"], out="report.html"))  # doctest: +SKIP
    """
    words = Words(lang)
    if Path(out).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out} is not a name for a web page. Give one that ends in .html.")
    check_writable(out)
    read_plan(None, already_tested=already_tested)
    use = RapidTestUse(tests_per_case, tests_per_year)
    sources = [fits] if isinstance(fits, Fit | str | os.PathLike) else list(fits)
    loaded = load_fits(sources)
    files = [f"{source.model.name}.nc" if isinstance(source, Fit) else str(source) for source in sources]
    paths = [Path(source) for source in sources if not isinstance(source, Fit)]
    names = [Path(file).name for file in files]
    command = ["vivax-bayes", "report", *names, "--out", Path(out).name, "--lang", lang]
    for option, number in ({"already_tested": already_tested} | use.keywords).items():
        if number:
            command += [f"--{option.replace('_', '-')}", f"{number:.10g}"]
    provenance = Provenance(command_line(command)).with_files(paths)
    decision_maker = DecisionMaker(already_tested, use, paths[0].parent if paths else None)
    results = analyse(_newest_first(loaded, files), provenance, (), progress, decision_maker)
    return write_report(results, Path(out), words)


def _newest_first(fits: list[Fit], files: list[str]) -> list[Fit]:
    """Return the fits, with the one that has the newest counts of the first's series moved to the front.

    If other fits have older counts of that series, a warning names them by their entries in `files`.
    """
    recencies = {
        index: recency(fit.cases) for index, fit in enumerate(fits) if same_series(fits[0].cases, fit.cases)
    }
    older = [index for index in recencies if recencies[index] < max(recencies.values())]
    newest = min(recencies.keys() - older)
    if older:
        older_files = ", ".join(files[index] for index in older)
        warn(
            f"{files[newest]} has newer counts than {older_files}, so the report is "
            "of those. To bring all of a folder up to date, use `vivax-bayes update DIR CASES`."
        )
    return [fits[newest], *fits[:newest], *fits[newest + 1 :]]


def import_page() -> ModuleType:
    """Import the module that draws the report. matplotlib loads slowly, so jobs do it beside other work."""
    return import_module("vivax_bayes.reporting.page")


def render_report(results: ReportResults, words: Words) -> str:
    """Return the HTML of the whole report on `results`, in the language of `words`."""
    return str(import_page().render_report(results, words))


def write_report(results: ReportResults, path: Path, words: Words) -> Report:
    """Write results as an HTML page at `path`, in the language of `words`, and return its first screen."""
    words = Words(words.lang, results.lead.fit.cases.periods.unit)
    write_text(path, render_report(results, words))
    warnings = collect_warnings(results, words)
    answers = answer_questions(results, words)
    paragraphs = []
    if warnings:
        lines = [f"{words(f'alert.{warning.grade}')}: {warning.text}" for warning in warnings]
        paragraphs.append("\n".join(lines))
    paragraphs += ["\n".join([each.question, *each.answer.lines]) for each in answers]
    return Report(
        path=path,
        fit=results.lead.fit,
        warnings=[warning.text for warning in warnings if warning.grade == "serious"],
        cautions=[warning.text for warning in warnings if warning.grade == "mild"],
        findings={answer.section: answer.text for answer in answers},
        _text="\n\n".join(paragraphs),
    )
