"""Probabilistic sensitivity analysis: varying every parameter at once, with the posterior draw."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats
from vivax_bayes.economics.accounts import Accounts
from vivax_bayes.economics.sensitivity import information
from vivax_bayes.economics.sensitivity.ranges import FACTORS, Bounds, values_along
from vivax_bayes.economics.sensitivity.varied_accounts import VariedAccounts
from vivax_bayes.inference.samplers.streams import Purpose, stream

MEASURES = ("net_benefit", "net_saving")
_PLANE = ("incremental_cost", "incremental_benefit", "net_benefit", "net_saving", "ibcr", "averted")
_POINTS_A_DRAW = 2  # joint points for each posterior draw; more cost solves, and lower the Monte Carlo error
_SLIGHT = 0.01  # of the value of knowing everything; an input worth less is not said to inform
_ALL = {"parameter": "all", "label": "everything (EVPI)"}
_FIT = {"parameter": "fit", "label": "posterior draw and future years"}


class ProbabilisticAnalysis:
    """A Latin hypercube (McKay et al. 1979) over the parameters' ranges and the posterior draws.

    Attributes
    ----------
    inputs
        The number of parameters, plus one for the choice of posterior draw.
    points
        The design in the unit cube, shape (2 * draws, inputs), so that each draw is used twice.
    """

    def __init__(self, study: VariedAccounts, ranges: Mapping[str, Bounds], seed: int) -> None:
        """Draw the Latin hypercube of joint points. Nothing is solved yet.

        Parameters
        ----------
        study
            The accounts, as a function of the parameters.
        ranges
            The low and high value of each parameter, between which it, or its logarithm, is uniform.
        seed
            The seed of this design and of later ones.
        """
        from scipy.stats import qmc  # slow to import, and a weekly update needs only this package's results

        self.study = study
        self.ranges = ranges
        self.seed = seed
        self.inputs = len(ranges) + 1
        cube = qmc.LatinHypercube(self.inputs, rng=stream(seed, Purpose.DECISION, 0))
        self.points = cube.random(_POINTS_A_DRAW * study.draws)
        self._names = [{"parameter": name, "label": FACTORS[name].label} for name in ranges] + [_FIT]

    @cached_property
    def accounts(self) -> Accounts:
        """The accounts of rapid tests, with a row for each point of the Latin hypercube."""
        return self._accounts(self.points)

    def plane(self) -> pd.DataFrame:
        """Tabulate the cost-benefit plane: each joint point's parameters, and its totals at the horizon."""
        totals = {name: getattr(self.accounts, name)[:, -1] for name in _PLANE}
        return pd.DataFrame(self._settings(self.points) | totals)

    def acceptability(self, usual: Accounts) -> pd.DataFrame:
        """Tabulate the acceptability curve: the chance of a net benefit if an averted case has a value too.

        Parameters
        ----------
        usual
            The accounts with no parameter varied.

        Returns
        -------
        pandas.DataFrame
            A row for each ``case_value``, in money: 0, and then in equal ratios up to the cost of treating a
            case, where the chance is that of a full net saving. ``p_joint`` is the chance over the ranges,
            and ``p_usual`` without them.
        """
        values = np.append(0, np.geomspace(1e-3, 1, 46)) * usual.terms.treatment

        def chance(accounts: Accounts) -> Floats:
            """Return, for each value of an averted case, the share of draws that gain at the horizon."""
            averted = accounts.discounted(accounts.cases_microscopy - accounts.cases_scenario)[:, -1:]
            return (accounts.net_benefit[:, -1:] + values * averted > 0).mean(axis=0)

        return pd.DataFrame(
            {"case_value": values, "p_joint": chance(self.accounts), "p_usual": chance(usual)}
        )

    def variance(self) -> pd.DataFrame:
        """Tabulate each input's Sobol' shares of the variance of net benefit and of the full net saving.

        There is a row for each input, the posterior draw included, with the most influential first.
        """
        size = 2 ** int(np.ceil(np.log2(len(self.points))))
        rng = stream(self.seed, Purpose.DECISION, 1)
        table = pd.DataFrame(self._names).assign(
            **information.sobol_indices(self._gain, self.inputs, size, rng)
        )
        return table.sort_values("total", ascending=False, ignore_index=True)

    def value_of_information(self) -> pd.DataFrame:
        """Tabulate what it would be worth to know everything (the first row), and then each input alone.

        The value is in money, for a choice by ``net_benefit`` and by ``net_saving``, each with its Monte
        Carlo error ``_se``. A row ``informs`` if its value for the saving is over twice its error, and over
        1% of the first row's.
        """
        design_rng = stream(self.seed, Purpose.DECISION, 2)
        bootstrap_rng = stream(self.seed, Purpose.DECISION, 3)
        values = [information.evpi(self._gain(self.points))]
        for column in range(self.inputs - 1):
            values.append(information.evppi(self._gain, self.points, column, bootstrap_rng))
        values.append(information.evppi_of_draw(self._gain, self.inputs, self.study.draws, design_rng))
        table = pd.DataFrame(
            name | _by_measure(each.value) | _by_measure(each.error, "_se")
            for name, each in zip([_ALL, *self._names], values, strict=True)
        )
        least = np.maximum(2 * table["net_saving_se"], _SLIGHT * table["net_saving"].iloc[0])
        return table.assign(informs=table["net_saving"] > least)

    def tails(self) -> dict[str, float]:
        """Return the shares of three means that come from the most extreme 1% of the joint points.

        They are net benefit's ``variance`` and its expected value of perfect information, ``evpi``, and the
        same value for the full net saving, ``saving_evpi``.
        """
        gains = self.accounts.net_benefit[:, -1]
        return {
            "variance": float(information.top_share((gains - gains.mean()) ** 2)),
            "evpi": float(information.top_share(information.regret(gains))),
            "saving_evpi": float(information.top_share(information.regret(self.accounts.net_saving[:, -1]))),
        }

    def _settings(self, points: Floats) -> dict[str, Floats]:
        """Map points in the unit cube, shape (n, inputs), to each parameter's values by name, shape (n,)."""
        settings = {}
        for column, (name, ends) in enumerate(self.ranges.items()):
            settings[name] = values_along(ends, points[:, column])
        return settings

    def _accounts(self, points: Floats) -> Accounts:
        """Return the accounts of rapid tests at points in the unit cube, shape (n, inputs).

        A point's last coordinate picks the posterior draw, and the others set the parameters.
        """
        draws = self.study.draws
        index = np.minimum(points[:, -1] * draws, draws - 1).astype(int)
        return self.study.accounts(self._settings(points), index)

    def _gain(self, points: Floats) -> Floats:
        """Return net benefit and the full net saving at the horizon, shape (n, 2), at points in the cube.

        `points` has shape (n, inputs), with each coordinate from 0 to 1.
        """
        accounts = self._accounts(points)
        return np.column_stack([getattr(accounts, name)[:, -1] for name in MEASURES])


def _by_measure(values: Floats, suffix: str = "") -> dict[str, float]:
    """Name two `values` ``net_benefit`` and ``net_saving``, in that order, with `suffix` after each name."""
    return {name + suffix: value for name, value in zip(MEASURES, values, strict=True)}
