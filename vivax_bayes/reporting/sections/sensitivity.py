"""How far the saving rests on each assumption, and which of them are worth finding out."""

from vivax_bayes.economics.accounts import label_cost_saving
from vivax_bayes.economics.sensitivity.result import Sensitivity
from vivax_bayes.reporting.answers.answer import explain_skipped
from vivax_bayes.reporting.figures import sensitivity as sensitivity_figures
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.language import (
    format_estimate,
    format_percent,
    format_plain,
    format_rough_chance,
    format_whole,
    round_to_two_figures,
)
from vivax_bayes.reporting.results import ReportResults
from vivax_bayes.reporting.sections.blocks import Section

# A share of the value of information. If the most extreme 1% of draws give this much, the page warns.
_HEAVY_TAIL_SHARE = 0.25


def add_one_way_sensitivity(section: Section, results: ReportResults) -> None:
    """Add the one-way sensitivity analysis to a section, or the reason why there is none.

    A tornado chart and a table give the net saving with each input at the low and the high end of its
    range.
    """
    words = section.words
    sensitivity = results.sensitivity
    section.add_text(
        "aside", " ".join(explain_skipped(skipped, words) for skipped in results.skipped_in("sensitivity"))
    )
    if sensitivity is None:
        return
    ranked = sensitivity.ranking.sort_values("rank_by_saving")
    leading_inputs = words(
        "text.moves_most", inputs="; ".join(words(f"factor.{name}") for name in ranked["parameter"][:3])
    )
    section.add_text("paragraph", f"{leading_inputs} {words('text.recalibrated', model=results.lead.name)}")
    section.add_figure(
        "tornado",
        lambda ax: sensitivity_figures.draw_tornado(sensitivity, ranked, "net_saving", ax, words),
        shows=leading_inputs,
        size=(style.WIDE[0], 1.0 + 0.26 * len(ranked)),
    )
    rows = [
        {
            "input": words(f"factor.{row['parameter']}"),
            "range": f"{format_plain(round(row['low'], 2))} → {format_plain(round(row['high'], 2))}",
            "net_saving": " → ".join(format_estimate(row[f"net_saving_at_{end}"]) for end in ("low", "high")),
            "ibcr": " → ".join(words.ibcr(row[f"ibcr_at_{end}"]) for end in ("low", "high")),
        }
        for row in ranked.to_dict("records")
    ]
    section.add_table("ranges", rows, label_cost_saving(ranked), currency=sensitivity.currency)


def add_value_of_information(section: Section, sensitivity: Sensitivity) -> None:
    """Add the value of information to a section.

    A paragraph gives the chance of a saving when all inputs vary at once. A table gives the expected value
    of knowing each input that could change the choice, with its Monte Carlo error.
    """
    words = section.words
    table = sensitivity.information
    saving_chance = format_rough_chance(sensitivity.summary["p_net_saving"].iloc[1])
    tests_range = sensitivity.ranking.set_index("parameter").loc["tests_per_case"]
    ends = {end: format_plain(tests_range[end]) for end in ("low", "high")}
    varied = words(
        "text.varied", inputs=len(sensitivity.ranking), chance=saving_chance, model=sensitivity.model, **ends
    )
    informative = table[table["informs"]].sort_values("net_saving", ascending=False)
    sentences = [varied, words("text.information" if len(informative) else "text.no_information")]
    if len(informative) and sensitivity.tails["saving_evpi"] >= _HEAVY_TAIL_SHARE:
        sentences.append(words("text.heavy_tail", share=format_percent(sensitivity.tails["saving_evpi"])))
    section.add_heading("information")
    rows = [
        {
            "input": words(f"factor.{row['parameter']}"),
            "information": " ± ".join(
                format_whole(round_to_two_figures(row[column])) for column in ("net_saving", "net_saving_se")
            ),
        }
        for row in informative.to_dict("records")
    ]
    with section.side_by_side():
        section.add_text("paragraph", " ".join(sentences))
        section.add_table("information", rows, table, currency=sensitivity.currency)
