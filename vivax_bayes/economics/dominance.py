"""Which scenarios are beaten by another on both cases and money, draw by draw."""

from collections.abc import Mapping

import numpy as np

from vivax_bayes.economics.accounts import Accounts
from vivax_bayes.economics.settings import BASELINE


def dominance(
    accounts: Mapping[str, Accounts], worlds: Mapping[str, float], comparator: str = BASELINE
) -> dict[str, dict[str, object]]:
    """Compare each scenario with the `comparator`, and with the others that have its value in `worlds`.

    A rival dominates in a draw if it averts as many cases and has as large a full net saving, and more
    of one. ``p_dominated`` is the share of draws in which any does, and ``dominated_by`` names one that
    does in over half: that with the largest median saving. ``p_best`` is the share in which the scenario
    has the largest full net saving, with ties shared.
    """
    gains = {name: np.stack([b.averted[:, -1], b.net_saving[:, -1]]) for name, b in sorted(accounts.items())}
    marks: dict[str, dict[str, object]] = {}
    for name, own in gains.items():
        rivals = {comparator: np.zeros_like(own)} | {
            k: x for k, x in gains.items() if worlds[k] == worlds[name]
        }
        theirs = np.stack(list(rivals.values()))
        beaten = (theirs >= own).all(axis=1) & (theirs > own).any(axis=1)
        winners = [rival for rival, often in zip(rivals, beaten.mean(axis=1), strict=True) if often > 0.5]
        best = theirs[:, 1].max(axis=0)
        marks[name] = {
            "dominated_by": max(winners, key=lambda rival: float(np.median(rivals[rival][1])), default=""),
            "p_dominated": beaten.any(axis=0).mean(),
            "p_best": ((own[1] == best) / (theirs[:, 1] == best).sum(axis=0)).mean(),
        }
    return marks
