"""The policy verdict, from the chance of a gain under each assumption that is left open."""

from collections.abc import Iterable
from typing import Literal

Verdict = Literal["very_likely", "likely", "depends", "unclear", "unlikely"]
LIKELY, VERY_LIKELY = 0.75, 0.95


def verdict(chances: Iterable[float]) -> Verdict:
    """How sure a gain is: it is likely only if it is so under every assumption."""
    ordered = sorted(chances)
    least, most = ordered[0], ordered[-1]
    if least >= LIKELY:
        return "very_likely" if least >= VERY_LIKELY else "likely"
    return "depends" if most >= LIKELY else "unlikely" if most <= 1 - LIKELY else "unclear"
