"""Draw example.png beside this file, from the folder of `vivax-bayes run` on the synthetic example."""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import vivax_bayes as vb


def main(folder: Path) -> None:
    figure = Figure(figsize=(10.4, 6), layout="constrained")
    top, bottom = figure.subfigures(2)
    fit, (forecast, projection) = top.subplots(), bottom.subplots(1, 2, width_ratios=(3, 2))
    members = [folder / f"{model}.nc" for model in ("dde-seasons", "harmonic")]
    vb.plot_fit(folder / "fit.nc", ax=fit)
    vb.plot_forecast(vb.forecast(members), ax=forecast)
    vb.plot_projection(vb.project(folder / "fit.nc"), ax=projection)
    titles = "The fit to made-up weekly counts", "Next season", "With and without rapid tests"
    forecast.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False, fontsize=8, borderaxespad=0
    )
    figure.get_layout_engine().set(w_pad=0.1, h_pad=0.08)
    for ax, title in zip((fit, forecast, projection), titles, strict=True):
        ax.set_title(title, loc="left", size=11, weight="bold", pad=22)
    figure.savefig(Path(__file__).with_name("example.png"), dpi=110)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
