"""The report as one HTML page, with no script and nothing to fetch."""

from collections.abc import Callable
from functools import partial

from vivax_bayes._forking import on_another_core
from vivax_bayes.reporting.figures import canvas
from vivax_bayes.reporting.language import Words, format_years
from vivax_bayes.reporting.questions import answer_questions
from vivax_bayes.reporting.report_warnings import collect_warnings
from vivax_bayes.reporting.results import ReportResults
from vivax_bayes.reporting.sections import assessment, economics, elimination, method, outside, seasons
from vivax_bayes.reporting.sections.blocks import Block, Section
from vivax_bayes.reporting.templating import render_template

SectionWriter = Callable[[Section, ReportResults], None]

# What writes the page, in order, each with the name of its section. One that is left empty is not shown.
_SECTION_BY_WRITER: dict[SectionWriter, str] = {
    seasons.write_seasons: "season",
    seasons.write_forecast: "forecast",
    economics.write_economics: "economics",
    outside.write_outside: "outside",
    elimination.write_elimination: "elimination",
    assessment.write_models: "models",
    assessment.finish_models: "models",
    method.write_methods: "methods",
}
_SLOWEST_WRITER = assessment.write_models  # it takes about as long as all the rest


def render_report(results: ReportResults, words: Words) -> str:
    """Return the HTML of the whole report on `results`, in the language of `words`."""
    questions = {question.section: question for question in answer_questions(results, words)}
    headline = Section("picture", words, results.synthetic)
    saving = Section("saving", words, results.synthetic)

    def write(writer: SectionWriter) -> list[Block]:
        """Return the blocks that a `writer` adds to its section."""
        section = Section(_SECTION_BY_WRITER[writer], words, results.synthetic)
        writer(section, results)
        return section.blocks

    with canvas.page_style(), on_another_core(partial(write, _SLOWEST_WRITER)) as slowest:
        seasons.add_headline_figure(
            headline, results, f"{questions['season'].text} {questions['forecast'].text}"
        )
        economics.add_saving_curve(saving, results.decision)
        blocks = {writer: write(writer) for writer in _SECTION_BY_WRITER if writer is not _SLOWEST_WRITER}
        blocks[_SLOWEST_WRITER] = slowest()
    sections: dict[str, list[Block]] = {}
    for writer, name in _SECTION_BY_WRITER.items():
        if blocks[writer]:
            sections.setdefault(name, []).extend(blocks[writer])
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
        picture=headline.blocks[0],
        saving=saving.blocks,
        questions=questions,
        sections=sections,
    )
