"""The section on the chances of reaching no local case."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vivax_bayes.economics.elimination.result import TARGET_PROBABILITY, format_reduction
from vivax_bayes.reporting.figures import decisions as decision_figures
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.language import Words, format_percent, format_rough_chance, format_whole
from vivax_bayes.reporting.results import EliminationOutlook, ReportResults
from vivax_bayes.reporting.sections.blocks import Section, TableCell

_OUTCOMES = ["model", "probability", "p_three_years", "reduction_needed", "cases", "cases_upper"]


def write_elimination(section: Section, results: ReportResults) -> None:
    """Write the section on elimination, or nothing if it was not analysed.

    A figure gives the local cases under each scenario, and a table the chances in the target year, with
    and without infection from outside.
    """
    words = section.words
    outlook = results.decision.elimination
    if outlook is None:
        return
    # Stopping infection from outside does nothing in a closed fit, so those scenarios repeat others.
    summary = outlook.summary[outlook.summary["open"] | ~outlook.summary.duplicated(_OUTCOMES)]
    yearly = outlook.yearly.merge(summary[["model", "scenario"]])
    panel_titles = {name: words(f"side.{results.decision.sides[name]}") for name in summary["model"]}
    colours = decision_figures.scenario_colours(summary["scenario"].unique().tolist())

    def draw(axes: list[Axes]) -> None:
        """Draw each fit's yearly local cases under every scenario, one fit on each of `axes`, to one
        scale.
        """
        for ax, (name, title) in zip(axes, panel_titles.items(), strict=True):
            model_yearly = yearly[yearly["model"] == name]
            decision_figures.draw_elimination_scenarios(
                model_yearly, colours, outlook.by, yearly["cases"].max(), title, ax, words
            )

    section.add_paragraph("elimination", year=outlook.by, first=summary["start_year"].iloc[0])
    section.add_figure(
        "road",
        draw,
        size=style.LOW_PANEL,
        panels=len(panel_titles),
        colours={words.translate(name): colour for name, colour in colours.items()},
        year=outlook.by,
        models=words.join_names(panel_titles),
    )
    rows: list[dict[Any, Any]] = []
    for name, title in panel_titles.items():
        records = summary[summary["model"] == name].to_dict("records")
        scenario_rows = [_scenario_row(record, outlook, words) for record in records]
        group_heading = dict.fromkeys(scenario_rows[0], "") | {"scenario": TableCell(title, "group")}
        rows += [group_heading, *scenario_rows]
    section.add_table(
        "elimination", rows, outlook.summary, year=outlook.by, wanted=format_percent(TARGET_PROBABILITY)
    )
    # In percentage points. The Monte Carlo standard error of a probability is largest at one half.
    max_error = np.ceil(50 / outlook.draws**0.5)
    section.add_text(
        "note", words("text.local_case", draws=format_whole(outlook.draws), error=format_whole(max_error))
    )


def _scenario_row(row: dict[Any, Any], outlook: EliminationOutlook, words: Words) -> dict[str, Any]:
    """Turn one model and scenario's row of the elimination summary into the table's cells, by column key."""
    year = row["likely_year"]
    reduction = row["reduction_needed"]
    return {
        "scenario": words.translate(row["scenario"]),
        "p_none": format_rough_chance(row["probability"]),
        "local_cases": words.interval(row, "cases", format_whole),
        "p_three_years": format_rough_chance(row["p_three_years"]),
        "likely_year": words("word.after", year=outlook.last_year - 2) if pd.isna(year) else year,
        "cut": words("word.no_cut") if np.isnan(reduction) else format_reduction(reduction),
    }
