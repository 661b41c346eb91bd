"""How a projection shows itself in a notebook."""

from dataclasses import replace

import pytest

import vivax_bayes as vb
from tests.economics.chain import chain_fit


@pytest.fixture
def projection(planned):
    return planned(chain_fit("R = 1"), '[scenarios."a<b"]\n[scenarios.half]\ncoverage = 0.5', horizon=2)


def test_the_repr_is_one_line_and_print_still_gives_the_findings(projection):
    assert repr(projection) == "<Projection of a<b, half by chain, 2-year horizon, SYNTHETIC data>"
    assert str(projection).splitlines()[1:] == projection.findings


def test_the_html_has_an_escaped_row_for_each_scenario(projection):
    html = projection._repr_html_()
    assert html.count("<tr>") == 2
    assert "<td>a&lt;b</td>" in html
    assert "<td>2021-2022</td>" in html
    assert "<td>36</td>" in html  # 200 - 87.5 - 76.5625 cases averted
    assert "full net saving, USD" in html


def test_only_made_up_data_are_called_synthetic(projection):
    real = replace(projection, synthetic=False)
    for show in (repr, str, vb.Projection._repr_html_):
        assert "SYNTHETIC" in show(projection)
        assert "SYNTHETIC" not in show(real)


def test_the_plot_draws_the_scenario_that_is_asked_for(projection):
    ax = projection.plot(scenario="half")
    lines = [list(line.get_ydata()) for line in ax.lines]
    assert pytest.approx([93.75, 93.75**2 / 100]) in lines
