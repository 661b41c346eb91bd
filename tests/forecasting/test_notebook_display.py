"""A fit, its checks, a comparison and a forecast show themselves in a notebook."""

from dataclasses import replace

import pytest
from matplotlib.axes import Axes

import vivax_bayes as vb

KINDS = ["Fit", "Checks", "Comparison", "Forecast"]


def results_of(fit, other):
    return {
        "Fit": fit,
        "Checks": vb.check(fit),
        "Comparison": vb.compare([fit, other]),
        "Forecast": vb.forecast(fit, weeks=6),
    }


@pytest.fixture(scope="module")
def doubtful(example):
    """Synthetic counts, and too few draws to converge."""
    cases = example[0].select("2018-2019").resized(80)
    models = ["dde-negbin", "dde-poisson"]
    return results_of(*(vb.fit(cases, model=model, particles=60, runs=2) for model in models))


@pytest.fixture(scope="module")
def sound(example):
    """Counts that are passed off as real, and a fit that converges."""
    cases = replace(example[0].select("2018-2019"), synthetic=False, source="<b>.csv")
    fit = vb.fit(cases, model="dde-negbin", particles=600, runs=2)
    assert fit.diagnostics.converged
    return results_of(fit, fit)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("mark", ["SYNTHETIC", "NOT CONVERGED"])
def test_a_result_is_marked_only_where_it_should_be(doubtful, sound, kind, mark):
    assert mark in repr(doubtful[kind])
    assert mark in doubtful[kind]._repr_html_()
    assert mark not in repr(sound[kind]) + sound[kind]._repr_html_()


@pytest.mark.parametrize("kind", KINDS)
def test_a_result_is_one_line_or_a_small_table(sound, kind):
    text = repr(sound[kind])
    assert text.startswith(f"<{kind}: ")
    assert "\n" not in text
    assert len(text) < 200
    assert 2 <= sound[kind]._repr_html_().count("<tr>") <= 15
    assert "<b>" not in sound[kind]._repr_html_()


def test_the_tables_hold_what_is_looked_for_first(doubtful):
    median = doubtful["Fit"].summary().set_index("parameter")["median"]["p"]
    assert f"<td>{median:.3g}</td>" in doubtful["Fit"]._repr_html_()
    assert doubtful["Checks"].tests["message"][0] in doubtful["Checks"]._repr_html_()
    assert doubtful["Comparison"].verdict in doubtful["Comparison"]._repr_html_()
    forecast = doubtful["Forecast"]
    assert f"<td>{forecast.season['total'][0]:,.0f}</td>" in forecast._repr_html_()
    assert f"Week ending {forecast.bands()['target_end_date'][0]:%Y-%m-%d}" in forecast._repr_html_()


def test_the_cases_so_far_are_this_years(doubtful):
    forecast = doubtful["Forecast"]
    assert forecast.season["so_far"][0] == forecast.cases.counts[52:].sum()


def test_a_point_estimate_shows_no_interval(example):
    fit = vb.fit(example[0].select("2018-2019"), model="dde-poisson", method="mle", particles=60, runs=1)
    assert "97.5%" not in fit._repr_html_()


@pytest.mark.parametrize("kind", KINDS)
def test_a_result_plots_itself(sound, kind):
    drawn = sound[kind].plot(lang="en")
    for axes in drawn if kind == "Checks" else [drawn]:
        assert isinstance(axes, Axes)
        assert axes.has_data()
