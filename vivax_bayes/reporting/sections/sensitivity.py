"""How far the saving rests on each assumption, and which of them are worth finding out."""

from vivax_bayes.economics.accounts import worded
from vivax_bayes.economics.sensitivity.result import Sensitivity
from vivax_bayes.reporting.answers.answer import omission_text
from vivax_bayes.reporting.figures import sensitivity as sensitivity_figures
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.language import percent, plain, rough_chance, rounded, several, whole
from vivax_bayes.reporting.results import Results
from vivax_bayes.reporting.sections.blocks import Section

_HEAVY_TAIL = 0.25


def assumptions(out: Section, results: Results) -> None:
    """One input at a time, and all at once."""
    words, found = out.words, results.sensitivity
    out.add("aside", " ".join(omission_text(each, words) for each in results.omitted("sensitivity")))
    if found is None:
        return
    ranked = found.ranking.sort_values("rank_by_saving")
    most = words("text.moves_most", inputs="; ".join(words(f"factor.{n}") for n in ranked["parameter"][:3]))
    out.add("paragraph", f"{most} {words('text.recalibrated', model=results.lead.name)}")
    out.figure(
        "tornado",
        lambda ax: sensitivity_figures.draw_tornado(found, ranked, "net_saving", ax, words),
        shows=most,
        size=(style.WIDE[0], 1.0 + 0.26 * len(ranked)),
    )
    rows = [
        {
            "input": words(f"factor.{row['parameter']}"),
            "range": f"{plain(round(row['low'], 2))} → {plain(round(row['high'], 2))}",
            "net_saving": " → ".join(rounded(row[f"net_saving_at_{end}"]) for end in ("low", "high")),
            "ibcr": " → ".join(words.ibcr(row[f"ibcr_at_{end}"]) for end in ("low", "high")),
        }
        for row in ranked.to_dict("records")
    ]
    out.table("ranges", rows, worded(ranked), currency=found.currency)


def information(out: Section, found: Sensitivity) -> None:
    """The value of knowing each input that could change the choice, with its Monte Carlo error."""
    words, table = out.words, found.information
    chance = rough_chance(found.summary["p_net_saving"].iloc[1])
    tests = found.ranking.set_index("parameter").loc["tests_per_case"]
    ends = {end: plain(tests[end]) for end in ("low", "high")}
    varied = words("text.varied", inputs=len(found.ranking), chance=chance, model=found.model, **ends)
    worth = table[table["informs"]].sort_values("net_saving", ascending=False)
    sentences = [varied, words("text.information" if len(worth) else "text.no_information")]
    if len(worth) and (tail := found.tails["saving_evpi"]) >= _HEAVY_TAIL:
        sentences.append(words("text.heavy_tail", share=percent(tail)))
    out.heading("information")
    rows = [
        {
            "input": words(f"factor.{row['parameter']}"),
            "information": f"{whole(several(row['net_saving']))} ± {whole(several(row['net_saving_se']))}",
        }
        for row in worth.to_dict("records")
    ]
    with out.side_by_side():
        out.add("paragraph", " ".join(sentences))
        out.table("information", rows, table, currency=found.currency)
