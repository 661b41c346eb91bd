import io
import warnings
from dataclasses import replace

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.axes import Axes

import vivax_bayes as vb
from vivax_bayes.reporting.figures import canvas, decisions, seasons, style
from vivax_bayes.reporting.language import Words


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


@pytest.fixture
def subjects(results):
    fits = {item.name: item.fit for item in results.fits}
    grid = pd.DataFrame(
        {"against": "benefit", "days_saved": [0, 0, 1, 1], "value": [10, 20] * 2, "ibcr": 1.5}
    )
    return (
        dict.fromkeys(("fit", "posterior", "ridge", "latency"), fits["dde-closed"])
        | dict.fromkeys(("projection", "benefits"), results.decision.economics.nhiih)
        | dict.fromkeys(
            ("tornado", "heat_maps", "plane", "acceptability"),
            replace(results.decision.sensitivity, heat_maps=grid),
        )
        | {"season": fits["renewal"].cases, "forcing": fits["renewal"], "growth": list(fits.values())}
        | {"checks": results.lead.checks, "comparison": results.comparison, "forecast": results.forecast}
    )


@pytest.mark.parametrize("name", [name for name in vb.__all__ if name.startswith("plot_")])
def test_every_figure_gives_labelled_axes_and_leaves_the_style_alone(subjects, name):
    before = dict(matplotlib.rcParams)
    if name == "plot_profile":
        subjects["profile"] = vb.profile_likelihood(subjects["fit"], "beta_product")
    axes = np.ravel(getattr(vb, name)(subjects[name.removeprefix("plot_")]))
    assert all(isinstance(ax, Axes) and ax.has_data() and (ax.get_xlabel() or ax.get_ylabel()) for ax in axes)
    assert dict(matplotlib.rcParams) == before
    if name not in ("plot_checks", "plot_comparison"):
        assert all("SYNTHETIC" in [text.get_text() for text in ax.texts] for ax in axes)


def test_the_fan_chart_draws_the_forecasts_quantiles_on_the_given_axes(results):
    ax = canvas.new_axes(style.WIDE)
    bands = results.forecast.bands()
    assert vb.plot_forecast(results.forecast, ax=ax) is ax
    assert not pyplot.get_fignums()
    median = next(line for line in ax.lines if line.get_label() == "Forecast median")
    np.testing.assert_array_equal(median.get_ydata(), bands["median"])
    outer = next(band for band in ax.collections if band.get_label() == "90% band")
    assert outer.get_paths()[0].vertices[:, 1].max() == bands["upper"].max()


def test_the_first_picture_has_this_years_counts_last_years_and_the_forecast(results):
    cases = results.lead.fit.cases
    late = replace(cases, reported=np.array([(1, 0)] * (cases.counts.size - 1) + [(0.5, 0.3)]))
    ax = seasons.draw_current_season(
        late, 2021, results.forecast, canvas.new_axes(style.HEADLINE), Words("en")
    )
    bars = {item.get_label(): item.get_data().values[::2].tolist() for item in ax.patches}
    in_year = cases.counts[cases.periods.year == 2021].tolist()
    assert bars == {"Reported in 2021": in_year[:-1], "Still coming in": in_year[-1:]}
    lines = {line.get_label(): line.get_ydata().tolist() for line in ax.lines}
    assert lines["2020"] == cases.counts[cases.periods.year == 2020].tolist()
    assert lines["Forecast median"] == results.forecast.bands()["median"].tolist()


def test_each_seasons_panel_stacks_its_origins_under_its_counts(results):
    cases = results.lead.fit.cases
    split = results.split.cases
    axes = [canvas.new_axes(style.SEASON) for _ in range(2)]
    seasons.draw_seasons(cases, split, results.lead.checks.bands, [2021, 2019], axes, Words("en"))
    for ax, in_year in zip(axes, (cases.periods.year == 2021, cases.periods.year == 2019), strict=True):
        assert ax.lines[0].get_ydata().tolist() == cases.counts[in_year].tolist()
        top = ax.collections[-1].get_paths()[0].vertices[:, 1].max()
        assert top == pytest.approx(split[in_year].sum(axis=1).max())
    assert axes[0].get_ylim() == axes[1].get_ylim()


def test_the_elimination_figure_draws_each_scenarios_medians():
    yearly = pd.DataFrame({"scenario": list("aabb"), "year": [2029, 2030] * 2, "cases": [9, 8, 3, 0]})
    colours = decisions.scenario_colours(["a", "b"])
    ax = decisions.draw_elimination_scenarios(
        yearly, colours, 2030, 9, "", canvas.new_axes(style.PANEL), Words("en")
    )
    assert [line.get_ydata().tolist() for line in ax.lines[:2]] == [[9, 8], [3, 0]]
    assert ax.get_ylim()[0] < 0


def test_one_measurement_keeps_the_labels_inside_the_figure(results):
    ax = vb.plot_comparison(results.comparison, ax=canvas.new_axes(style.PANEL))
    canvas.lay_out([ax])
    drawn = ax.get_tightbbox()
    figure = ax.figure.bbox
    assert (drawn.min >= 0).all() and (drawn.max <= figure.max).all()
    assert drawn.width > 0.9 * figure.width


def test_the_tornados_bars_end_at_the_medians(results):
    low, high = vb.plot_tornado(results.decision.sensitivity).containers
    for bars, end in ((low, "low"), (high, "high")):
        ends = [bar.get_x() + bar.get_width() for bar in bars]
        np.testing.assert_allclose(ends, results.decision.sensitivity.ranking[f"net_benefit_at_{end}"])


def test_a_cost_saving_ratio_is_drawn_as_that(results):
    projection = results.decision.economics.nhiih
    saving = replace(projection, summary=projection.summary.assign(ibcr=np.inf, ibcr_upper=np.inf))
    ratio = vb.plot_benefits(saving)[1]
    assert np.isfinite(ratio.get_xlim()).all()
    assert [text.get_text() for text in ratio.texts].count("cost-saving") == len(projection.summary)


def test_a_name_is_never_read_as_mathematics(results):
    table = results.comparison.table.assign(model=["$\\bad$", "b", "c", "d"])
    ax = vb.plot_comparison(replace(results.comparison, table=table))
    with canvas.page_style():
        assert ">$\\bad$<" in canvas.to_inline_svg(ax, "")


def test_hangul_reaches_the_page_without_a_korean_font(results, monkeypatch):
    monkeypatch.setattr(style, "find_korean_font", list)
    with pytest.warns(vb.VivaxWarning, match="no Korean font"):
        vb.plot_forecast(results.forecast, lang="ko")
    with warnings.catch_warnings(action="error"), canvas.page_style():
        ax = vb.plot_forecast(results.forecast, ax=canvas.new_axes(style.WIDE), lang="ko")
        assert ">주별 환자 수(명)<" in canvas.to_inline_svg(ax, "")


@pytest.mark.skipif(not style.find_korean_font(), reason="matplotlib knows no Korean font")
def test_hangul_is_drawn_with_a_korean_font(results):
    with warnings.catch_warnings(action="error"):
        picture = io.BytesIO()
        vb.plot_season(results.lead.fit.cases, lang="ko").figure.savefig(picture)
    assert picture.getvalue().startswith(b"\x89PNG")


def test_a_figure_that_does_not_apply_says_why(subjects):
    with pytest.raises(vb.InputError, match="renewal does not estimate beta_hv"):
        vb.plot_ridge(subjects["forcing"])
    with pytest.raises(vb.InputError, match="2 panels, and 1 axes"):
        vb.plot_checks(subjects["checks"], axes=canvas.new_axes(style.PANEL))
    with pytest.raises(vb.InputError, match="no model 'harmonic'"):
        vb.plot_projection(subjects["projection"], model="harmonic")
