"""Sentences on how far the answers move under other priors. Each is empty if there is nothing to say."""

from typing import Any

import numpy as np

from vivax_bayes.economics.priors.result import PriorCheck, format_averted
from vivax_bayes.reporting.language import Words, format_percent, format_plain, format_rough_chance


def describe_averted_range(check: PriorCheck, words: Words) -> str:
    """Give the range of the share of cases averted over the priors, and name any prior that it lacks."""
    low, high = check.range("averted_percent")
    if np.isnan(low):
        return ""
    sentences = []
    if format_averted(low) != format_averted(high):
        sentences.append(words("priors.averted", low=format_averted(low), high=format_averted(high)))
    missing = check.answers.query("method == 'failed' and kind != 'travellers'").to_dict("records")
    if missing:
        names = "; ".join(name_variant(row, words) for row in missing)
        sentences.append(words("priors.incomplete", variants=names))
    return " ".join(sentences)


def describe_elimination_range(check: PriorCheck, words: Words) -> str:
    """Give the range over the priors of the chance of elimination, with tests and nothing from outside."""
    if check.by is None:
        return ""
    low, high = map(format_rough_chance, check.range("elimination"))
    return "" if low == high else words("priors.elimination", year=check.by, low=low, high=high)


def describe_travellers(check: PriorCheck, words: Words) -> str:
    """Set the travellers' share with the short latency beside the fit's, with the answer if theirs held."""
    row = check.travellers
    if row is None or check.fitted_p is None:
        return ""
    return words(
        "priors.travellers",
        stated=format_percent(row["value"]),
        fitted=format_percent(check.fitted_p),
        averted=format_averted(row["averted_percent"]),
    )


def name_variant(row: dict[Any, Any], words: Words) -> str:
    """Name a row of `PriorCheck.answers` in the page's language."""
    return words(f"variant.{row['kind']}", value=format_plain(row["value"]))
