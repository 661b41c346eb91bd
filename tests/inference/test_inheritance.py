"""An update keeps derived quantities only where computing them again would give the same."""

from dataclasses import replace

import numpy as np
import pytest

import vivax_bayes as vb
from vivax_bayes.inference.fitfile.inheritance import find_ancestors
from vivax_bayes.inference.result import flatten_draws, problem_of
from vivax_bayes.series.periods import year_of

WEEKS = 120  # into April of the third year, when a week tells little and no particle needs to move


@pytest.mark.parametrize("warmer_from", [2018, 2020, 2030])
@pytest.mark.parametrize("group", ["posterior", "prior"])
def test_kept_quantities_are_those_of_the_new_weather(example, group, warmer_from):
    cases, weather = example
    fit = vb.fit(cases.resized(WEEKS), weather, model="dde-negbin", particles=200, runs=2)
    warmer = replace(weather, temperature=weather.temperature + 0.01 * (year_of(weather.days) >= warmer_from))
    updated = vb.update(fit, cases.resized(WEEKS + 1), warmer, accept_changes=True).fit
    draws = {name: flatten_draws(each.values) for name, each in updated.datatree[group].data_vars.items()}
    problem = problem_of(updated)
    values = {variable.name: draws[variable.name] for variable in problem.space}
    assert np.isin(values["p"], fit.datatree[group]["p"].values).all()
    with np.errstate(all="ignore"):
        afresh = problem.simulator.derive(values)
    for name, expected in afresh.items():
        np.testing.assert_allclose(draws[name], expected, rtol=1e-9, err_msg=name)


def test_a_draw_has_an_ancestor_only_if_every_parameter_is_a_copy():
    earlier = {"a": np.array([1.0, 1.0, 2.0]), "b": np.array([[3.0, 4], [3, 5], [3, 4]])}
    copies = {name: draws[[2, 1, 1]] for name, draws in earlier.items()}
    assert find_ancestors(copies, earlier).tolist() == [2, 1, 1]
    assert find_ancestors({"a": np.array([2.0]), "b": np.array([[3.0, 5]])}, earlier) is None
