"""Which scenarios are beaten by another on both cases and money, draw by draw."""

from collections.abc import Mapping

import numpy as np

from vivax_bayes.economics.accounts import Accounts
from vivax_bayes.economics.settings import BASELINE


def dominance(
    accounts: Mapping[str, Accounts], warming: Mapping[str, float], comparator: str = BASELINE
) -> dict[str, dict[str, object]]:
    """Find, draw by draw, which scenarios another beats on both cases averted and money saved.

    A rival dominates in a draw if, at the horizon, it averts as many cases and has as large a full net
    saving, and more of one. A scenario's rivals are the comparator and the scenarios with the same warming.

    Parameters
    ----------
    accounts
        Each scenario's accounts, by name, on the same draws.
    warming
        Each scenario's warming in °C, by name.
    comparator
        The name of the comparator, which averts and saves nothing.

    Returns
    -------
    dict
        For each scenario: ``p_dominated``, the share of draws in which any rival dominates it;
        ``dominated_by``, the rival with the largest median saving of those that do so in over half, or an
        empty string; and ``p_best``, the share in which it has the largest full net saving, with ties shared.
    """
    gains = {}  # each of shape (2, draws): the cases averted, then the saving
    for name, scenario in sorted(accounts.items()):
        gains[name] = np.stack([scenario.averted[:, -1], scenario.net_saving[:, -1]])

    columns: dict[str, dict[str, object]] = {}
    for name, gain in gains.items():
        rivals = {comparator: np.zeros_like(gain)}
        rivals |= {rival: gains[rival] for rival in gains if warming[rival] == warming[name]}
        rival_gains = np.stack(list(rivals.values()))
        is_dominated = (rival_gains >= gain).all(axis=1) & (rival_gains > gain).any(axis=1)
        shares = is_dominated.mean(axis=1)
        winners = [rival for rival, share in zip(rivals, shares, strict=True) if share > 0.5]
        best_saving = rival_gains[:, 1].max(axis=0)
        n_tied = (rival_gains[:, 1] == best_saving).sum(axis=0)
        columns[name] = {
            "dominated_by": max(winners, key=lambda rival: float(np.median(rivals[rival][1])), default=""),
            "p_dominated": is_dominated.any(axis=0).mean(),
            "p_best": ((gain[1] == best_saving) / n_tied).mean(),
        }
    return columns
