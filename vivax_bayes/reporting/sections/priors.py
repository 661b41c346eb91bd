"""The part of the report on how far its answers rest on the priors."""

from typing import Any

from vivax_bayes.assessment.priors.power_scaling import BOTH, COUNTS, PRIOR
from vivax_bayes.economics.priors.result import PriorCheck, single_valued
from vivax_bayes.reporting.answers.priors import (
    describe_averted_range,
    describe_elimination_range,
    describe_travellers,
    name_variant,
)
from vivax_bayes.reporting.language import (
    NO_VALUE,
    Words,
    format_fixed,
    format_rough_chance,
    format_tests,
    format_whole,
    format_years,
)
from vivax_bayes.reporting.sections.blocks import Section, TableCell

_DIAGNOSIS_KEYS = {COUNTS: "counts", PRIOR: "prior", BOTH: "both"}


def add_priors(section: Section, check: PriorCheck) -> None:
    """Add to a section the answers under other priors, and whether the counts decide each estimate.

    Every variant has a row. One without an answer has dashes, and a note says why.
    """
    words = section.words
    section.add_heading("prior_check")
    sentences = [words("text.prior_check", model=check.model)]
    if "outside" in check.rest_on_prior:
        sentences.append(words("priors.outside_rests"))
    sentences += [describe_averted_range(check, words), describe_elimination_range(check, words)]
    section.add_text("paragraph", " ".join(filter(None, sentences)))
    if check.answers["averted_percent"].notna().any():
        _add_answers(section, check)
    if check.travellers and check.fitted_p is not None:
        shares = {"stated": f"{check.travellers['value']:.2f}", "fitted": f"{check.fitted_p:.2f}"}
        apart = words("priors.travellers_apart", **shares)
        section.add_text("paragraph", f"{describe_travellers(check, words)} {apart}")
    with section.folded("power_scaling"):
        section.add_paragraph("power_scaling")
        rows = [
            {
                "parameter": TableCell(row["parameter"], "code"),
                "to_prior": format_fixed(row["prior"], 2),
                "to_counts": format_fixed(row["likelihood"], 2),
                "decided_by": words(f"diagnosis.{_DIAGNOSIS_KEYS[row['diagnosis']]}"),
            }
            for row in single_valued(check.parameters).to_dict("records")
        ]
        section.add_table("power_scaling", rows, check.parameters, model=check.model)


def _add_answers(section: Section, check: PriorCheck) -> None:
    """Add the table of answers under each prior, with its Monte Carlo error and the reason for any gap."""
    words = section.words
    rows = check.answers.to_dict("records")
    cells = [_answer_cells(row, check.by is not None, words) for row in rows]
    years = format_years(check.first_year, check.last_year)
    section.add_table("other_priors", cells, check.answers, years=years, year=check.by)
    error = format_fixed(max(check.answers["averted_percent_mcse"].max(), 0.1), 1)
    notes = [words("priors.error", averted=error)]
    for row in rows:
        if row["reason"]:
            key = "priors.failed" if row["method"] == "failed" else "priors.unsure"
            reason = words.translate(row["reason"]).rstrip(".")
            notes.append(words(key, variant=name_variant(row, words), reason=reason))
    section.add_text("note", " ".join(notes))


def _answer_cells(row: dict[Any, Any], with_elimination: bool, words: Words) -> dict[str, str | TableCell]:
    """Format one variant's row of `PriorCheck.answers` as cells, by column."""
    figures = {
        "variant_averted": words.interval(row, "averted_percent", format_whole),
        "variant_tests": format_tests(row["break_even_tests"]),
        "variant_yearly_tests": format_tests(row["break_even_tests_per_year"]),
    }
    if with_elimination:
        figures["variant_elimination"] = format_rough_chance(row["elimination"])
    if row["method"] == "failed":
        figures = dict.fromkeys(figures, NO_VALUE)
    return {
        "variant": TableCell(name_variant(row, words), "prose"),
        **figures,
        "variant_method": words(f"variant_method.{row['method']}"),
    }
