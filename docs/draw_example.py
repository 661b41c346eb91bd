"""Draw example.png beside this file, from the folder of `vivax-bayes run` on the synthetic example."""

import sys
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

import vivax_bayes as vb
from vivax_bayes.reporting.figures import decisions, seasons, style
from vivax_bayes.reporting.language import Words
from vivax_bayes.workflow.analysis import analyse


def main(folder: Path) -> None:
    models = ("dde-open", "dde-closed", "harmonic-seasons")
    results = analyse([vb.load_fit(folder / f"{name}.nc") for name in models], "")
    words = Words("en")
    assert (
        results.synthetic
        and results.economics
        and results.economics.outside_infection
        and results.elimination
    )
    cases = results.lead.fit.cases
    year = results.season.year
    question = results.economics.outside_infection
    figure = Figure(figsize=(11, 7.4), layout=ConstrainedLayoutEngine(h_pad=0.12, w_pad=0.15))
    (now, origins), (averted, road) = figure.subplots(2, 2)

    seasons.draw_current_season(cases, year, results.forecast, now, words)
    seasons.draw_seasons(cases, results.split.cases, results.lead.checks.bands, [year], [origins], words)
    for area, name in zip(origins.collections, results.split.cases, strict=True):
        area.set_label(words(f"origin.{name}"))
    style.add_legend(origins, 2)
    style.set_number_ticks(origins.yaxis, words)
    decisions.draw_averted_by_outside_share(question.by_share, dict(question.sides.iloc[1]), averted, words)
    yearly = results.elimination.yearly.query("model == 'dde-open'")
    colours = decisions.scenario_colours(yearly["scenario"].unique().tolist())
    decisions.draw_elimination_scenarios(
        yearly, colours, results.elimination.by, yearly["cases"].max(), "", road, words
    )
    for line, name in zip(road.lines, colours, strict=False):
        line.set_label(name)
    style.add_legend(road, 2)

    titles = {
        now: "This season, and the next",
        origins: f"Where the cases of {year} came from",
        averted: "Rapid tests avert less, the more comes from outside",
        road: "The road to elimination",
    }
    for ax, title in titles.items():
        style.stamp_synthetic(ax, words)
        ax.set_title(title, loc="left", y=1, pad=48, size=11, weight="bold", color=style.INK)
    figure.suptitle(
        "From SYNTHETIC counts, which describe no real place", x=0.015, size=10, ha="left", color=style.RED
    )
    figure.savefig(Path(__file__).with_name("example.png"), dpi=110)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
