"""Which of a report's fits are ranked, which leads, and which forecast and are projected."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from vivax_bayes._errors import InputError
from vivax_bayes.assessment.comparison import Comparison, rank
from vivax_bayes.economics.ahead.futures import vet
from vivax_bayes.forecasting.forecast import ensemble_among
from vivax_bayes.inference.result import Fit, labels
from vivax_bayes.reporting.results import Omission
from vivax_bayes.series import Cases

Named = Mapping[str, Fit]


@dataclass(frozen=True, eq=False)
class Cast:
    """The fits' names by role. `order` has them all: the lead, then the best first."""

    order: list[str]
    comparison: Comparison | None
    valued: list[str]
    forecasters: list[str]
    omissions: list[Omission]

    @property
    def lead(self) -> str:
        """The best fit that can be projected, or else the best."""
        return self.order[0]


def cast(fits: Named) -> Cast:
    """Give roles to the fits to the same counts as the first."""
    first = next(iter(fits.values()))
    peers: Named = {name: fit for name, fit in fits.items() if _same_counts(fit.cases, first.cases)}
    left_out = [Omission("comparison", "other_counts", name) for name in fits if name not in peers]
    comparison = _comparison(_rivals(peers, left_out), left_out)
    peers = _ranked(peers, comparison)
    valued = _projectable(peers, left_out)
    lead = (valued or list(peers))[0]
    order = list(dict.fromkeys([lead, *peers, *fits]))
    return Cast(order, comparison, valued, _forecasters(lead, peers, left_out), left_out)


def _same_counts(one: Cases, other: Cases) -> bool:
    return one.periods == other.periods and np.array_equal(one.counts, other.counts, equal_nan=True)


def _rivals(peers: Named, left_out: list[Omission]) -> Named:
    """The fits with a likelihood."""
    rivals = {name: fit for name, fit in peers.items() if fit.method in ("smc", "mle")}
    left_out += [Omission("comparison", "no_likelihood", name) for name in peers if name not in rivals]
    return rivals


def _comparison(rivals: Named, left_out: list[Omission]) -> Comparison | None:
    if len(rivals) < 2:
        left_out.append(Omission("comparison", "alone"))
        return None
    try:
        found = rank(list(rivals.values()))
    except InputError as error:
        left_out.append(Omission("comparison", "refused", detail=str(error)))
        return None
    names = dict(zip(labels(list(rivals.values())), rivals, strict=True))
    return replace(found, table=found.table.assign(model=found.table["model"].map(names)))


def _ranked(peers: Named, comparison: Comparison | None) -> Named:
    """Best first; but posteriors come before their approximations, and those before point estimates."""
    names = dict.fromkeys([*(comparison.table["model"] if comparison else ()), *peers])
    order = sorted(names, key=lambda name: (peers[name].method != "smc", peers[name].method != "abc"))
    return {name: peers[name] for name in order}


def _projectable(peers: Named, left_out: list[Omission]) -> list[str]:
    able = []
    for name, fit in peers.items():
        try:
            vet(fit, name)
            able.append(name)
        except InputError:
            soldiers = fit.model.simulator.people == "soldiers"
            left_out.append(Omission("economics", "military" if soldiers else "no_mechanism", name))
    return able


def _forecasters(lead: str, peers: Named, left_out: list[Omission]) -> list[str]:
    if peers[lead].cases.periods.unit != "week":
        left_out.append(Omission("forecast", "not_weekly"))
        return []
    return ensemble_among(peers, lead)
