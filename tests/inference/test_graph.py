"""`pymc_model`, whose densities are PyMC's own, against the problem that `fit` samples."""

from dataclasses import replace

import numpy as np
import pytest

import vivax_bayes as vb
from vivax_bayes.inference import fitting
from vivax_bayes.inference._pymc import pm

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def log_densities(cases, weather, model, **options):
    """The problem's and PyMC's, at some draws from the prior that are near enough to the counts."""
    problem = fitting.build_problem(cases, weather, model, **options)
    space = problem.space
    values = problem.space.draw(300, np.random.default_rng(0))
    position = space.position(values)
    jacobian = sum(
        np.broadcast_to(v.log_jacobian(position[:, space.columns[v.name]]), (300, v.size)).sum(axis=1)
        for v in space
    )
    ours = space.log_prior(position) - jacobian + problem.log_likelihood(values)
    best = np.argsort(-ours)[:4]
    graph = vb.pymc_model(cases, weather, model=model, **options)
    density = pm.model.transform.conditioning.remove_value_transforms(graph).compile_logp(mode="FAST_COMPILE")
    return ours[best], [density({name: value[at] for name, value in values.items()}) for at in best]


@pytest.mark.parametrize("model", ["dde-open", "harmonic-seasons", "renewal-changepoint"])
def test_it_has_the_density_that_fit_samples(example, model):
    np.testing.assert_allclose(*log_densities(*example, model), rtol=1e-9)


@pytest.mark.parametrize("model", ["dde-negbin", "dde-poisson"])
def test_it_allows_for_late_reports_as_fit_does(example, model):
    cases, weather = example
    summer = cases.resized(int(np.flatnonzero(cases.periods.month == 7)[-1]))
    downloaded = replace(summer, as_of=summer.periods.edges[-1])
    ours, theirs = log_densities(downloaded, weather, model)
    np.testing.assert_allclose(ours, theirs, atol=1e-3, rtol=0)
    taken_as_whole = fitting.build_problem(summer, weather, model).incomplete.late
    assert fitting.build_problem(downloaded, weather, model).incomplete.late.size > taken_as_whole.size == 0
