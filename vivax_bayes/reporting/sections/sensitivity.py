"""How far the break-even rests on each assumption, and which of them are worth measuring."""

from vivax_bayes.economics.accounts import label_cost_saving
from vivax_bayes.economics.sensitivity.ranges import FACTORS
from vivax_bayes.economics.sensitivity.result import HEAVY_TAIL_SHARE, Sensitivity
from vivax_bayes.economics.settings import RapidTestUse
from vivax_bayes.reporting.answers.answer import explain_skipped
from vivax_bayes.reporting.answers.rapid_tests import describe_use
from vivax_bayes.reporting.figures import sensitivity as sensitivity_figures
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.language import (
    format_percent,
    format_plain,
    format_tests,
    format_whole,
    round_to_two_figures,
)
from vivax_bayes.reporting.results import ReportResults
from vivax_bayes.reporting.sections.blocks import Section, TableCell

_BREAK_EVEN = "break_even_tests_per_year"


def add_one_way_sensitivity(section: Section, results: ReportResults) -> None:
    """Add the one-way sensitivity analysis to a section, or the reason why there is none.

    A tornado chart and a table give the break-even with each input at the low and the high end of its
    range. Unlike the saving, that holds whatever the number of tests.
    """
    words = section.words
    sensitivity = results.decision.sensitivity
    section.add_text(
        "aside", " ".join(explain_skipped(skipped, words) for skipped in results.skipped_in("sensitivity"))
    )
    if sensitivity is None:
        return
    ranking = sensitivity.ranking
    swing = ranking[f"{_BREAK_EVEN}_max"] - ranking[f"{_BREAK_EVEN}_min"]
    shown = swing[ranking["parameter"] != "tests_per_case"].dropna()
    ranked = ranking.loc[shown.sort_values(ascending=False, kind="stable").index]
    if ranked.empty:
        return
    leading_inputs = words(
        "text.moves_most", inputs="; ".join(words(f"factor.{name}") for name in ranked["parameter"][:3])
    )
    section.add_text("paragraph", f"{leading_inputs} {words('text.recalibrated', model=sensitivity.model)}")
    section.add_figure(
        "tornado",
        lambda ax: sensitivity_figures.draw_tornado(sensitivity, ranked, _BREAK_EVEN, ax, words),
        shows=leading_inputs,
        size=(style.WIDE[0], 1.0 + 0.26 * len(ranked)),
    )
    rows = [
        {
            "input": words(f"factor.{row['parameter']}"),
            "range": f"{format_plain(round(row['low'], 2))} → {format_plain(round(row['high'], 2))}",
            _BREAK_EVEN: " → ".join(format_tests(row[f"{_BREAK_EVEN}_at_{end}"]) for end in ("low", "high")),
        }
        for row in ranked.to_dict("records")
    ]
    section.add_table("ranges", rows, label_cost_saving(ranked))


def add_value_of_information(section: Section, sensitivity: Sensitivity, use: RapidTestUse) -> None:
    """Add to a section what could be measured, and how, in the order of its value to the decision.

    That value is the expected value of partial perfect information, shown with its Monte Carlo error. `use`
    is the number of tests. Unless it is stated, it is one of the things to measure.
    """
    words = section.words
    table = sensitivity.information
    measurable = [name for name, factor in FACTORS.items() if factor.study]
    ranked = table[table["parameter"].isin(measurable)].sort_values(
        ["informs", "net_saving"], ascending=False, kind="stable"
    )
    sentences = [words("text.information")]
    if use.is_stated:
        sentences.append(words("text.information_at", use=describe_use(use, words)))
    else:
        tests = sensitivity.ranking.set_index("parameter").loc["tests_per_case"]
        ends = {end: format_plain(tests[end]) for end in ("low", "high")}
        sentences.append(words("text.information_unknown", **ends))
    if not ranked["informs"].any():
        sentences.append(words("text.no_information"))
    elif sensitivity.tails["saving_evpi"] >= HEAVY_TAIL_SHARE:
        sentences.append(words("text.heavy_tail", share=format_percent(sensitivity.tails["saving_evpi"])))
    rows = []
    for row in ranked.to_dict("records"):
        amounts = [format_whole(round_to_two_figures(row[name])) for name in ("net_saving", "net_saving_se")]
        rows.append(
            {
                "to_measure": TableCell(words(f"factor.{row['parameter']}"), "prose"),
                "study": TableCell(words(f"measured_by.{row['parameter']}"), "prose"),
                "information": " ± ".join(amounts) if row["informs"] else words("word.too_slight"),
            }
        )
    section.add_heading("information")
    section.add_text("paragraph", " ".join(sentences))
    section.add_table("information", rows, table, currency=sensitivity.currency)
