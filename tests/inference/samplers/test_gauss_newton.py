"""The search for a mode and the curvature there, against SciPy's optimiser and finite differences."""

from typing import ClassVar

import numpy as np
import pytest
from scipy import optimize

import vivax_bayes as vb
from vivax_bayes.inference.samplers.preconditioning import quadratic
from vivax_bayes.inference.samplers.preconditioning.gauss_newton import ModeFinder
from vivax_bayes.inference.samplers.preconditioning.transport import TransportMap
from vivax_bayes.series.periods import Periods
from vivax_bayes.specification.observation import FAMILIES
from vivax_bayes.specification.priors import Prior
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.simulator import Parameter, Simulator

MONTHS = Periods.of_years(2001, 2001, "month")
TIME = np.linspace(1, 1.2, 12)


class Trend(Simulator):
    """Its two parameters trade off closely, and `bend` is how far its log means curve in them."""

    parameters: ClassVar = {
        "level": Parameter("", 0, -np.inf),
        "slope": Parameter("", 0, -np.inf),
        "bend": Parameter("", 0, shared=True),
    }

    def expected(self, values, change=None):
        level = self.get(values, "level")[:, None]
        slope = self.get(values, "slope")[:, None]
        return np.exp(level + slope * TIME + self.fixed["bend"] * slope**2 * np.cos(np.arange(12) * np.pi))


def finder_for(counts, bend=0.0, **slope):
    priors = {
        "level": Prior(distribution="normal", mean=5.0, sd=2.0),
        "slope": Prior(distribution="normal", mean=0.0, **slope),
    }
    model = vb.Model("trend", "", "", Trend, FAMILIES["poisson"], {"bend": bend}, priors)
    return ModeFinder(Problem(model, vb.Cases(MONTHS, counts.round()), None), np.random.default_rng(1))


@pytest.mark.parametrize("start", [[3, 1], [5, -0.5], [7, -0.5]])
def test_a_mode_at_the_end_of_a_range_is_the_best_position_there(start):
    finder = finder_for(np.exp(9 - 3 * TIME), sd=1.0, lower=-0.5)
    mode = finder.maximise(np.array(start, float))
    slope = finder.clip(np.array([0, -np.inf]))[1]
    best = optimize.minimize_scalar(lambda x: -finder.log_posterior(np.array([[x, slope]]))[0], (5, 7))
    assert mode.position == pytest.approx([best.x, slope], abs=0.002)


def test_the_precision_gains_the_curvature_that_gauss_newton_leaves_out(monkeypatch):
    monkeypatch.setattr(quadratic, "_MIN_SHIFT_VARIANCE", 0)
    monkeypatch.setattr(quadratic, "_RIDGE_PENALTY", 0)
    finder = finder_for(300 + 50 * np.cos(np.arange(12) * np.pi), bend=0.01, sd=0.3)
    mode = finder.maximise(np.array([5.7, 0.0]), tolerance=1e-6).position
    linear = finder.linearise(mode, ())
    linear_map = TransportMap(finder.space, mode, finder.hyper, [], linear.precision, [])
    precision = quadratic.fit_quadratic_map(finder, mode, linear, linear_map, [], []).precision

    along_ridge = np.linalg.solve(linear.precision, [0, 1])
    step = 0.05 * along_ridge / np.sqrt(along_ridge[1])
    exact = -finder.log_posterior(mode + np.outer([-1, 0, 1], step)) @ [1, -2, 1]
    assert step @ linear.precision @ step > 1.3 * exact
    assert step @ precision @ step == pytest.approx(exact, rel=0.05)
