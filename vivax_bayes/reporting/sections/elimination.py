"""The section on the road to no local case."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vivax_bayes.economics.elimination.result import WANTED, cut
from vivax_bayes.reporting.figures import decisions as decision_figures
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.language import Words, percent, rough_chance, whole
from vivax_bayes.reporting.results import Ending, Results
from vivax_bayes.reporting.sections.blocks import Marked, Section

_OUTCOMES = ["model", "probability", "p_three_years", "reduction_needed", "cases", "cases_upper"]


def elimination(out: Section, results: Results) -> None:
    """Each side's cases under each scenario, and its chances in the target year."""
    words, found = out.words, results.elimination
    if found is None:
        return
    # Stopping infection from outside does nothing in a closed fit, so those scenarios repeat others.
    summary = found.summary[found.summary["open"] | ~found.summary.duplicated(_OUTCOMES)]
    yearly = found.yearly.merge(summary[["model", "scenario"]])
    sides = {name: words(f"side.{results.sides[name]}") for name in summary["model"]}
    colours = decision_figures.scenario_colours(summary["scenario"].unique().tolist())

    def draw(axes: list[Axes]) -> None:
        for ax, (name, title) in zip(axes, sides.items(), strict=True):
            own = yearly[yearly["model"] == name]
            decision_figures.draw_road(own, colours, found.by, yearly["cases"].max(), title, ax, words)

    out.say("elimination", year=found.by, first=summary["start_year"].iloc[0])
    out.figure(
        "road",
        draw,
        size=style.LOW_PANEL,
        panels=len(sides),
        colours={words.known(name): colour for name, colour in colours.items()},
        year=found.by,
        models=words.listed(sides),
    )
    rows: list[dict[Any, Any]] = []
    for name, title in sides.items():
        own = [_row(row, found, words) for row in summary[summary["model"] == name].to_dict("records")]
        rows += [dict.fromkeys(own[0], "") | {"scenario": Marked(title, "group")}, *own]
    out.table("elimination", rows, found.summary, year=found.by, wanted=percent(WANTED))
    out.add(
        "note",
        words("text.local_case", draws=whole(found.draws), error=whole(np.ceil(50 / found.draws**0.5))),
    )


def _row(row: dict[Any, Any], found: Ending, words: Words) -> dict[str, Any]:
    year, needed = row["likely_year"], row["reduction_needed"]
    return {
        "scenario": words.known(row["scenario"]),
        "p_none": rough_chance(row["probability"]),
        "local_cases": words.span(row, "cases", whole),
        "p_three_years": rough_chance(row["p_three_years"]),
        "likely_year": words("word.after", year=found.last_year - 2) if pd.isna(year) else year,
        "cut": words("word.no_cut") if np.isnan(needed) else cut(needed),
    }
