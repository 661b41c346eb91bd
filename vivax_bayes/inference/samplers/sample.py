"""What every method of fitting returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import logsumexp

from vivax_bayes._arrays import Floats
from vivax_bayes.inference.samplers.guiding.guide import Guide


@dataclass(frozen=True, eq=False)
class Sample:
    """Parameter sets from equal runs laid end to end, with `stats` that hold one number a run.

    A `guide`, which is never stored, spares the next update of the same parameters from finding one.
    """

    values: dict[str, Floats]
    stats: dict[str, Floats]
    stopped: str = ""
    guide: Guide | None = None

    @classmethod
    def of(
        cls, values: dict[str, Floats], runs: Sequence[Any], keep: Sequence[str], stopped: str = ""
    ) -> "Sample":
        """Gather the attributes named in `keep` from each run's record."""
        return cls(values, {name: np.array([getattr(run, name) for run in runs]) for name in keep}, stopped)

    @property
    def runs(self) -> int:
        """The number of independent runs."""
        return len(self.stats["solves"])

    @property
    def evidence(self) -> tuple[float, float]:
        """The log of the runs' mean evidence, and the SD of its log between them; NaN where unknown."""
        logs = self.stats.get("log_evidence", np.array([np.nan]))
        sd = float(logs.std(ddof=1)) if logs.size > 1 else np.nan
        return float(logsumexp(logs) - np.log(logs.size)), sd
