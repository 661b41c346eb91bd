"""Varying every parameter at once, together with the posterior draw."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.stats import qmc

from vivax_bayes._arrays import Floats
from vivax_bayes.economics.accounts import Accounts
from vivax_bayes.economics.sensitivity import information
from vivax_bayes.economics.sensitivity.ranges import FACTORS, Ends
from vivax_bayes.economics.sensitivity.varied import VariedAccounts
from vivax_bayes.inference.samplers.stages import Purpose, stream

MEASURES = ("net_benefit", "net_saving")
_PLANE = ("incremental_cost", "incremental_benefit", "net_benefit", "net_saving", "ibcr", "averted")
_POINTS_A_DRAW = 2
_SLIGHT = 0.01  # of the value of knowing everything
_ALL = {"parameter": "all", "label": "everything (EVPI)"}
_FIT = {"parameter": "fit", "label": "posterior draw and future years"}


class Joint:
    """A Latin hypercube over the ranges, in which each draw is used twice."""

    def __init__(self, study: VariedAccounts, ranges: Mapping[str, Ends], seed: int) -> None:
        self.study, self.ranges, self.seed = study, ranges, seed
        self.inputs = len(ranges) + 1
        cube = qmc.LatinHypercube(self.inputs, rng=stream(seed, Purpose.DECISION, 0))
        self.points = cube.random(_POINTS_A_DRAW * study.draws)
        self._names = [{"parameter": name, "label": FACTORS[name].label} for name in ranges] + [_FIT]

    @cached_property
    def accounts(self) -> Accounts:
        """The accounts at every point."""
        return self._accounts(self.points)

    def plane(self) -> pd.DataFrame:
        """Each point's parameters and totals."""
        return pd.DataFrame(
            self._settings(self.points) | {n: getattr(self.accounts, n)[:, -1] for n in _PLANE}
        )

    def acceptability(self, usual: Accounts) -> pd.DataFrame:
        """The chance of a positive net benefit if each averted case is also worth ``case_value``.

        ``p_joint`` is over the ranges, and ``p_usual`` without them. The values run in equal ratios up
        to the cost of treating a case, where the chance is that of a full net saving.
        """
        values = np.append(0, np.geomspace(1e-3, 1, 46)) * usual.terms.treatment

        def chance(accounts: Accounts) -> Floats:
            averted = accounts.discounted(accounts.cases_microscopy - accounts.cases_scenario)[:, -1:]
            return (accounts.net_benefit[:, -1:] + values * averted > 0).mean(axis=0)

        return pd.DataFrame(
            {"case_value": values, "p_joint": chance(self.accounts), "p_usual": chance(usual)}
        )

    def variance(self) -> pd.DataFrame:
        """Each input's shares of the variance of net benefit, and of the full net saving."""
        size = 2 ** int(np.ceil(np.log2(len(self.points))))
        rng = stream(self.seed, Purpose.DECISION, 1)
        table = pd.DataFrame(self._names).assign(
            **information.variance_shares(self._gain, self.inputs, size, rng)
        )
        return table.sort_values("total", ascending=False, ignore_index=True)

    def value_of_information(self) -> pd.DataFrame:
        """The value of knowing everything, and then each input, for a choice by each of `MEASURES`."""
        rng, inner = (stream(self.seed, Purpose.DECISION, part) for part in (3, 2))
        found = [
            information.value_of_all(self._gain(self.points)),
            *(information.value_of_input(self._gain, self.points, at, rng) for at in range(self.inputs - 1)),
            information.value_of_draw(self._gain, self.inputs, self.study.draws, inner),
        ]
        table = pd.DataFrame(
            name | _named(each.value) | _named(each.error, "_se")
            for name, each in zip([_ALL, *self._names], found, strict=True)
        )
        least = np.maximum(2 * table["net_saving_se"], _SLIGHT * table["net_saving"].iloc[0])
        return table.assign(informs=table["net_saving"] > least)

    def tails(self) -> dict[str, float]:
        """How much of net benefit's variance and EVPI, and of the saving's EVPI, 1% of points make up."""
        gains = self.accounts.net_benefit[:, -1]
        return {
            "variance": float(information.top_share((gains - gains.mean()) ** 2)),
            "evpi": float(information.top_share(information.regret(gains))),
            "saving_evpi": float(information.top_share(information.regret(self.accounts.net_saving[:, -1]))),
        }

    def _settings(self, points: Floats) -> dict[str, Floats]:
        ends = self.ranges.items()
        return {name: low + (high - low) * points[:, at] for at, (name, (low, high)) in enumerate(ends)}

    def _accounts(self, points: Floats) -> Accounts:
        draws = self.study.draws
        return self.study.accounts(
            self._settings(points), np.minimum(points[:, -1] * draws, draws - 1).astype(int)
        )

    def _gain(self, points: Floats) -> Floats:
        accounts = self._accounts(points)
        return np.column_stack([getattr(accounts, name)[:, -1] for name in MEASURES])


def _named(values: Floats, suffix: str = "") -> dict[str, float]:
    return {name + suffix: value for name, value in zip(MEASURES, values, strict=True)}
