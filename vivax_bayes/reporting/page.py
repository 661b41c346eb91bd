"""The report as one HTML page, with no script and nothing to fetch."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from vivax_bayes.reporting.alerts import alerts
from vivax_bayes.reporting.figures import canvas
from vivax_bayes.reporting.findings import findings, omission_text
from vivax_bayes.reporting.language import Words, years
from vivax_bayes.reporting.results import Results
from vivax_bayes.reporting.sections import assessment as assessment_sections
from vivax_bayes.reporting.sections import economics as economic_sections
from vivax_bayes.reporting.sections import fit as fit_sections
from vivax_bayes.reporting.sections import method as method_section
from vivax_bayes.reporting.sections.blocks import Section

# Each takes the section to write, the results, and its finding on the first screen, if it has one.
_WRITERS = (
    *(fit_sections.season, fit_sections.fit, fit_sections.growth),
    *(assessment_sections.checks, assessment_sections.comparison, assessment_sections.forecast),
    *(economic_sections.economics, economic_sections.sensitivity, method_section.methods),
)


def render(results: Results, words: Words) -> str:
    """The whole page."""
    answers, sections = findings(results, words), []
    said = {finding.section: finding.text for finding in answers}
    with canvas.for_the_page():
        for write in _WRITERS:
            section = Section(write.__name__, words, results.synthetic)
            write(section, results, said.get(section.name, ""))
            section.add(
                "aside", " ".join(omission_text(each, words) for each in results.omitted(section.name))
            )
            sections.append(section)
    cases, doubts = results.lead.fit.cases, alerts(results, words)
    about = words(
        "page.about",
        periods=words.count(len(cases.periods), cases.periods.unit),
        day=words.day(cases.periods.ends[-1]),
        source=cases.source,
        model=results.lead.name,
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
        trust=doubts[0].grade if doubts else "passed",
        alerts=doubts,
        findings=answers,
        sections=sections,
    )
