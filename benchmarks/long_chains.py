"""SMC against long, independent Markov chains, for dde-open on the national counts and three provinces.

All of SMC's runs start from one mode, so R-hat cannot see a tail that they all miss. These chains share
only the log density with them. They start from the prior, and make random-walk Metropolis steps whose
covariance is learnt in a warm-up (Haario, Saksman & Tamminen 2001). After it they are independent, so the
spread between them gives their error. SMC's error is the spread between its runs, over several fits.

Name some series, such as ``Gangwon``, to run only those. With ``--keep FOLDER`` the chains' draws are
saved, and read back the next time.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import named_series

import vivax_bayes as vb
from vivax_bayes._arrays import Floats
from vivax_bayes.inference.fitting import build_problem
from vivax_bayes.specification.priors import Space
from vivax_bayes.specification.problem import Problem

SERIES = ("2013-2023", "Gangwon", "Gyeonggi", "Incheon")
CHAINS = 128
STEPS_IN_ROUND = 150  # the warm-up changes the proposals after each round
ANNEALING_ROUNDS = 16  # over which the likelihood's power rises to 1
WARM_UP_ROUNDS = 32
THINNING = 10  # steps for each draw that is kept
STRAGGLER = 25.0  # log density below the median, at which annealing gives a chain up for stuck
TAIL = 0.025  # the share of the posterior beyond each end of a 95% interval


class Coordinates(NamedTuple):
    """Coordinates for a random walk, which would be stuck in some part of the posterior with any one kind.

    Attributes
    ----------
    space
        The joint prior.
    non_centred
        Whether pooled parameters are in units of their spread, which opens the funnel between the two.
    linear
        The columns that are taken as values and not as logarithms. Local and outside infection add, so
        their ridge is nearly straight in `outside`, and sharply bent in its logarithm.
    """

    space: Space
    non_centred: bool
    linear: slice

    def forward(self, position: Floats) -> Floats:
        """Return the coordinates of positions. Both have shape (n, d)."""
        coordinates = position.copy()
        if self.non_centred:
            centre, spread = self.space.pools(position)
            coordinates = (position - centre) / spread
        coordinates[:, self.linear] = np.exp(position[:, self.linear])
        return coordinates

    def inverse(self, coordinates: Floats) -> Floats:
        """Return the positions, shape (n, d), at some coordinates; NaN where a value is negative."""
        position = coordinates.copy()
        position[:, self.linear] = np.log(coordinates[:, self.linear])
        if self.non_centred:
            centre, spread = self.space.pools(position)
            position = centre + spread * position
        return position

    def log_jacobian(self, position: Floats) -> Floats:
        """Return the log Jacobian of `forward`, shape (n,), at positions of shape (n, d)."""
        total = position[:, self.linear].sum(axis=1)
        if self.non_centred:
            total -= np.log(self.space.pools(position)[1]).sum(axis=1)
        return total


class Chains:
    """Random-walk Metropolis chains, which step by turns in four kinds of `Coordinates`."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        """Start every chain from a draw of the prior."""
        self.problem = problem
        self.rng = rng
        self.position = problem.space.position(problem.space.draw(CHAINS, rng))
        self.log_prior, self.log_likelihood = self.densities(self.position)
        self.kinds = [
            Coordinates(problem.space, non_centred, linear)
            for linear in (slice(0), problem.space.columns.get("outside", slice(0)))
            for non_centred in (False, True)
        ]
        self.scales = np.full(len(self.kinds), 1 / np.sqrt(problem.space.size))
        self.learn(self.position)

    def densities(self, position: Floats) -> tuple[Floats, Floats]:
        """Return the log prior and the log-likelihood, (n,) each, of positions of shape (n, d)."""
        with np.errstate(all="ignore"):
            log_likelihood = self.problem.log_likelihood(self.problem.space.values(position))
        return self.problem.space.log_prior(position), np.nan_to_num(log_likelihood, nan=-1e300)

    def learn(self, history: Floats) -> None:
        """Take the covariance of each kind of step from earlier positions, of shape (n, d)."""
        self.roots = [np.linalg.cholesky(np.cov(kind.forward(history).T)) for kind in self.kinds]

    def step(self, kind: int, power: float) -> float:
        """Make a step in the coordinates of this index, and return the share of chains that moved."""
        lengths = self.scales[kind] * np.exp(self.rng.normal(0, 0.4, (CHAINS, 1)))
        jump = lengths * self.rng.standard_normal(self.position.shape) @ self.roots[kind].T
        coordinates = self.kinds[kind]
        with np.errstate(invalid="ignore"):
            proposed = coordinates.inverse(coordinates.forward(self.position) + jump)
        log_ratio = coordinates.log_jacobian(self.position) - coordinates.log_jacobian(proposed)
        log_prior, log_likelihood = self.densities(proposed)
        log_ratio += log_prior - self.log_prior + power * (log_likelihood - self.log_likelihood)
        moved = -self.rng.standard_exponential(CHAINS) < log_ratio
        self.position[moved] = proposed[moved]
        self.log_prior[moved] = log_prior[moved]
        self.log_likelihood[moved] = log_likelihood[moved]
        return float(moved.mean())

    def run(self, steps: int, power: float = 1.0, tuning: bool = False) -> Floats:
        """Make some steps with the likelihood raised to a `power`. Return draws, shape (draws, chains, d)."""
        draws = []
        for step in range(steps):
            kind = step % len(self.kinds)
            acceptance = self.step(kind, power)
            if tuning:
                self.scales[kind] *= np.exp((acceptance - 0.234) / 2)
            if step % THINNING == 0:
                draws.append(self.position.copy())
        return np.array(draws)

    def warm_up(self) -> None:
        """Anneal from the prior to the posterior, and learn the proposals on the way and afterwards."""
        powers = np.ones(WARM_UP_ROUNDS)
        powers[:ANNEALING_ROUNDS] = np.geomspace(0.002, 1, ANNEALING_ROUNDS)
        for index, power in enumerate(powers):
            draws = self.run(STEPS_IN_ROUND, power, tuning=True)
            log_density = self.log_prior + power * self.log_likelihood
            sound = log_density > np.median(log_density) - STRAGGLER
            self.learn(np.vstack(draws[:, sound]))
            if index < ANNEALING_ROUNDS + 4:
                copied = np.where(sound, np.arange(CHAINS), self.rng.choice(np.flatnonzero(sound), CHAINS))
                self.position = self.position[copied]
                self.log_prior = self.log_prior[copied]
                self.log_likelihood = self.log_likelihood[copied]


def chain_draws(problem: Problem, steps: int, kept: Path | None) -> Floats:
    """Return the chains' positions, shape (chains, draws, d), from the file `kept` if it exists."""
    if kept and kept.exists():
        return np.load(kept)
    chains = Chains(problem, np.random.default_rng(1))
    chains.warm_up()
    draws = chains.run(steps).swapaxes(0, 1).astype(np.float32)
    if kept:
        np.save(kept, draws)
    return draws


def chance(events: Floats) -> tuple[Floats, Floats]:
    """Return the share of true `events`, shape (independent groups, draws, ...), and its standard error."""
    shares = events.mean(axis=1)
    return shares.mean(axis=0), shares.std(axis=0, ddof=1) / np.sqrt(len(shares))


def compare(problem: Problem, chains: Floats, runs: Floats) -> None:
    """Print how SMC's `runs` differ from the `chains`. Both are positions of shape (groups, draws, d)."""
    space = problem.space
    names = np.array([variable.name for variable in space for _ in range(variable.size)])
    pooled = np.vstack(chains)
    lower, median, upper = np.quantile(pooled, [TAIL, 0.5, 1 - TAIL], axis=0)
    least_ess = (len(chains) * pooled.var(axis=0) / chains.mean(axis=1).var(axis=0, ddof=1)).min()
    shifts = np.abs(np.median(np.vstack(runs), axis=0) - median) / pooled.std(axis=0)
    print(f"  The chains' least effective sample is {least_ess:,.0f}.")
    print(f"  Medians differ by at most {shifts.max():.2f} SDs, for {names[shifts.argmax()]}.")

    ours, our_error = chance(np.concatenate([runs < lower, runs > upper], axis=2))
    their_error = chance(np.concatenate([chains < lower, chains > upper], axis=2))[1]
    errors = (ours - TAIL) / np.hypot(our_error, their_error)
    tails = np.concatenate([np.char.add(side, names) for side in ("low ", "high ")])
    print(
        f"  Beyond each end of the chains' 95% intervals, SMC has from {ours.min():.1%} "
        f"({tails[ours.argmin()]}) to {ours.max():.1%} ({tails[ours.argmax()]}). "
        f"The greatest of {ours.size} differences is {np.abs(errors).max():.1f} standard errors."
    )
    for label, draws in (("chains", chains), ("SMC", runs)):
        values = space.values(np.vstack(draws))
        latency = values["tau_s"]
        share, error = chance(latency.reshape(len(draws), -1) < 25)
        print(
            f"  {label}: P(tau_s < 25) = {100 * share:.1f} ± {100 * error:.1f}%, "
            f"and its lower limit is {np.quantile(latency, TAIL):.1f} days.",
            flush=True,
        )
        if "outside" in values:
            least, most = np.quantile(values["outside"], [TAIL, 1 - TAIL])
            print(f"    Its 95% interval for outside is {least:.1f} to {most:.0f}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("series", nargs="*", default=SERIES)
    parser.add_argument("--model", default="dde-open")
    parser.add_argument("--steps", type=int, default=12_000, help="of each chain, after its warm-up")
    parser.add_argument("--fits", type=int, default=3, help="by SMC, each with its own seed")
    parser.add_argument("--keep", type=Path)
    options = parser.parse_args()
    for name in options.series:
        cases, weather = named_series(name)
        problem = build_problem(cases, weather, options.model)
        chains = chain_draws(problem, options.steps, options.keep and options.keep / f"{name}.npy")
        runs = []
        for seed in range(1, options.fits + 1):
            posterior = vb.fit(cases, weather, model=options.model, seed=seed).posterior
            values = {variable.name: posterior[variable.name].values for variable in problem.space}
            runs.extend(np.split(problem.space.position(values), posterior.sizes["chain"]))
        print(name)
        if runs:
            compare(problem, chains, np.array(runs))


if __name__ == "__main__":
    main()
