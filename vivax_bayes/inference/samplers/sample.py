"""What every method of fitting returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import logsumexp

from vivax_bayes._arrays import Floats
from vivax_bayes.inference.samplers.preconditioning.initial import ModeApproximation


@dataclass(frozen=True, eq=False)
class Sample:
    """Equally weighted parameter sets, from independent runs of one size laid end to end.

    Attributes
    ----------
    values
        Each parameter's draws, of shape (draws,), or (draws, length) if it runs along a dimension.
    stats
        The sampler's statistics by name, such as ``solves`` and ``log_evidence``. Shape (runs,).
    stopped
        Why ABC or the optimiser stopped, in words.
    approximation
        That of the posterior, which spares the next update from building one. It is never stored in a file.
    """

    values: dict[str, Floats]
    stats: dict[str, Floats]
    stopped: str = ""
    approximation: ModeApproximation | None = None

    @classmethod
    def from_runs(
        cls, values: dict[str, Floats], runs: Sequence[Any], stat_names: Sequence[str], stopped: str = ""
    ) -> "Sample":
        """Make a sample of these `values`, whose statistics are the named attributes of each run's state."""
        stats = {name: np.array([getattr(run, name) for run in runs]) for name in stat_names}
        return cls(values, stats, stopped)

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
