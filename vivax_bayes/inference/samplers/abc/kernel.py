"""How near simulated counts come to the observed ones, block by block.

A block is one month of one year, or a run of months that have few cases in any year. Its simulated total
is compared with the observed one by a normal kernel, on Anscombe's scale. The kernel's SD is the tolerance
times the SD that chance gives the total. So the tolerance acts as a further error of measurement
(Wilkinson 2013), and widens an interval by a factor of at most the root of 1 + tolerance².

Weekly counts are also compared by their roughness, which tells the dispersion.
"""

import numpy as np
from numpy.typing import NDArray

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes.inference.samplers.abc.summaries import anscombe, has_roughness, roughness, roughness_sd
from vivax_bayes.specification.problem import Problem

_QUIET_SHARE = 0.2  # of the average month's counts; a calendar month with less says little on its own
_PARTS = 4  # replicates that make up one mixed series; about the weeks in a month
_MIXTURES = 8  # mixed series for each replicate; more would hardly steady the weights
_TINY = 1e-100  # cases; stands in for an expectation of zero


class Blocks:
    """A problem's scored periods, divided into consecutive blocks.

    Attributes
    ----------
    starts, lengths
        The index among the scored periods of each block's first, and how many it has. Shape (blocks,).
    """

    def __init__(self, problem: Problem) -> None:
        """Start a block at each new month, unless it and the one before are both usually quiet."""
        periods = problem.cases.periods
        month = periods.month[problem.scored]
        calendar_month = np.unique(month, return_inverse=True)[1]
        usual = np.bincount(calendar_month, problem.observed) / np.bincount(calendar_month)
        quiet = (usual < _QUIET_SHARE * usual.mean())[calendar_month]
        is_new_month = np.diff(12 * periods.year[problem.scored] + month) > 0
        is_start = np.append(True, is_new_month & ~(quiet[1:] & quiet[:-1]))
        self.starts: Ints = np.flatnonzero(is_start)
        self.lengths: Ints = np.diff(self.starts, append=month.size)

    def __len__(self) -> int:
        """Return the number of blocks."""
        return self.starts.size

    def totals(self, by_period: Floats) -> Floats:
        """Sum an array of shape (..., scored periods) within each block, giving shape (..., blocks)."""
        return np.add.reduceat(by_period, self.starts, axis=-1)

    def spread(self, totals: Floats) -> Floats:
        """Share totals, (..., blocks), evenly among their blocks' periods, giving (..., scored periods)."""
        return np.repeat(totals / self.lengths, self.lengths, axis=-1)


class BlockKernel:
    """The weight that ABC gives a parameter set, for the nearness of its simulated counts to the observed.

    Attributes
    ----------
    blocks, tolerance
        The blocks, and the kernel's SD in units of a summary's own SD.
    observed_totals
        Each block's observed total. Shape (blocks,).
    observed_roughness, roughness_sd
        The roughness of the counts, and its SD by chance. The first is None if roughness is not compared.
    """

    def __init__(self, problem: Problem, tolerance: float) -> None:
        """Summarise a problem's scored counts, for comparison at this tolerance."""
        self.blocks = Blocks(problem)
        self.tolerance = tolerance
        self.observed_totals = self.blocks.totals(problem.observed)
        self.observed_roughness = float(roughness(problem.observed)) if has_roughness(problem) else None
        self.roughness_sd = roughness_sd(problem.observed)

    def moments(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """Return each block's expected total, and the ratio of the total's variance to that expectation.

        `mean` and `variance` are those of the counts, (n, scored periods). Each result is (n, blocks).
        """
        expected = np.maximum(self.blocks.totals(mean), _TINY)
        return expected, np.maximum(self.blocks.totals(variance) / expected, 1)

    def log_weight(self, counts: Floats, variance_ratio: Floats) -> float:
        """Return the log of one parameter set's weight, but for a constant.

        Periods are independent given the parameters, so pieces of different replicates make up a simulated
        series too. The product of the blocks' mean kernels is the mean weight of all series so made.

        Parameters
        ----------
        counts
            The series simulated from that parameter set. Shape (replicates, scored periods).
        variance_ratio
            From `moments`. It is a total's variance on Anscombe's scale. Shape (blocks,).
        """
        errors = anscombe(self._mixed_totals(counts)) - anscombe(self.observed_totals.astype(np.float32))
        log_weight = _log_mean_kernel(errors, self.tolerance * np.sqrt(variance_ratio)).sum()
        if self.observed_roughness is not None:
            # Roughness is taken as independent of the totals, since second differences hardly affect them.
            errors = roughness(counts) - self.observed_roughness
            log_weight += _log_mean_kernel(errors, self.tolerance * self.roughness_sd)
        return float(log_weight)

    def _mixed_totals(self, counts: Floats) -> NDArray[np.floating]:
        """Return the block totals of series whose neighbouring periods come from different replicates.

        Adding costs far less than drawing, so each replicate is used several times. `counts` has shape
        (replicates, scored periods), and the result (mixtures × replicates, blocks), in single precision.
        """
        replicates, periods = counts.shape
        single = counts.astype(np.float32)
        totals = np.zeros((_MIXTURES, replicates, len(self.blocks)), np.float32)
        for part in range(_PARTS):
            part_totals = self.blocks.totals(single * (np.arange(periods) % _PARTS == part))
            totals += part_totals[(part * np.arange(_MIXTURES)[:, None] + np.arange(replicates)) % replicates]
        return totals.reshape(-1, len(self.blocks))


def _log_mean_kernel(errors: Floats, sd: Floats | float) -> Floats:
    """Return the log of the mean normal density of `errors` along their first axis, but for a constant."""
    exponents = errors**2 * np.asarray(-0.5 / sd**2, errors.dtype)
    greatest = exponents.max(axis=0)
    return np.asarray(greatest + np.log(np.exp(exponents - greatest).mean(axis=0) / sd))
