"""The report as one HTML page, with no script and nothing to fetch."""

from collections.abc import Callable
from contextlib import nullcontext

from vivax_bayes._forking import can_fork, map_on_cores
from vivax_bayes._threads import single_threaded
from vivax_bayes.reporting.figures import canvas
from vivax_bayes.reporting.language import Words, format_years
from vivax_bayes.reporting.questions import answer_questions
from vivax_bayes.reporting.report_warnings import collect_warnings
from vivax_bayes.reporting.results import ReportResults
from vivax_bayes.reporting.sections import assessment, economics, elimination, method, outside, seasons
from vivax_bayes.reporting.sections.blocks import Block, Section
from vivax_bayes.reporting.templating import render_template

# The page's sections, in order. One that its writer leaves empty is not shown.
_SECTION_WRITERS: dict[str, Callable[[Section, ReportResults], None]] = {
    "season": seasons.write_seasons,
    "forecast": seasons.write_forecast,
    "economics": economics.write_economics,
    "outside": outside.write_outside,
    "elimination": elimination.write_elimination,
    "models": assessment.write_models,
    "methods": method.write_methods,
}
_SLOWEST_SECTION = "models"


def render_report(results: ReportResults, words: Words) -> str:
    """Return the HTML of the whole report on `results`, in the language of `words`."""
    questions = {question.section: question for question in answer_questions(results, words)}
    shows = f"{questions['season'].text} {questions['forecast'].text}"
    writers = _SECTION_WRITERS | {
        "picture": lambda section, results: seasons.add_headline_figure(section, results, shows),
        "saving": lambda section, results: economics.add_saving_curve(section, results.decision),
    }

    def write(name: str) -> list[Block]:
        """Write the section, or the first screen's figure, of this name, and return its blocks."""
        section = Section(name, words, results.synthetic)
        writers[name](section, results)
        return section.blocks

    names = sorted(writers, key=lambda name: name != _SLOWEST_SECTION)
    # Processes can draw side by side, but matplotlib is not safe on threads.
    with canvas.page_style(), nullcontext() if can_fork() else single_threaded():
        blocks = dict(zip(names, map_on_cores(write, names), strict=True))
    cases = results.lead.fit.cases
    warnings = collect_warnings(results, words)
    about = words(
        "page.about",
        periods=words.count(len(cases.periods), cases.periods.unit),
        day=words.day(cases.periods.ends[-1]),
        source=cases.source,
    )
    title_key = "page.synthetic" if results.synthetic else "page.title"
    return render_template(
        "report.html",
        words=words,
        title=words(title_key, years=format_years(*cases.periods.years[[0, -1]])),
        about=about,
        serious_warnings=[warning for warning in warnings if warning.grade == "serious"],
        mild_warnings=[warning for warning in warnings if warning.grade != "serious"],
        picture=blocks["picture"][0],
        saving=blocks["saving"],
        questions=questions,
        sections={name: blocks[name] for name in _SECTION_WRITERS if blocks[name]},
    )
