"""The report as one HTML page, with no script and nothing to fetch."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from vivax_bayes.reporting.alerts import alerts
from vivax_bayes.reporting.figures import canvas
from vivax_bayes.reporting.findings import findings
from vivax_bayes.reporting.language import Words, years
from vivax_bayes.reporting.results import Results
from vivax_bayes.reporting.sections import assessment, economics, elimination, method, outside, seasons
from vivax_bayes.reporting.sections.blocks import Section

# Each writes the section of its name, or leaves it empty.
_WRITERS = (
    *(seasons.season, seasons.forecast, economics.economics, outside.outside),
    *(elimination.elimination, assessment.models, method.methods),
)


def render(results: Results, words: Words) -> str:
    """The whole page."""
    found = {finding.section: finding for finding in findings(results, words)}
    picture, *sections = (
        Section(name, words, results.synthetic) for name in ("picture", *(each.__name__ for each in _WRITERS))
    )
    with canvas.for_the_page():
        seasons.picture(picture, results, f"{found['season'].text} {found['forecast'].text}")
        for write, section in zip(_WRITERS, sections, strict=True):
            write(section, results)
    cases, doubts = results.lead.fit.cases, alerts(results, words)
    about = words(
        "page.about",
        periods=words.count(len(cases.periods), cases.periods.unit),
        day=words.day(cases.periods.ends[-1]),
        source=cases.source,
    )
    templates = Environment(
        loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    return templates.get_template("report.html").render(
        words=words,
        title=words(
            "page.synthetic" if results.synthetic else "page.title",
            years=years(*cases.periods.years[[0, -1]]),
        ),
        about=about,
        warnings=[each for each in doubts if each.grade == "serious"],
        cautions=[each for each in doubts if each.grade != "serious"],
        picture=picture.blocks[0],
        findings=found,
        sections={section.name: section.blocks for section in sections if section.blocks},
    )
