"""Running the districts' chains in stages, so that a fit resumes and does not depend on threads."""

from dataclasses import dataclass

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes._threads import single_threaded
from vivax_bayes.inference.samplers.driver import Driver, sampling
from vivax_bayes.regional.districts.gibbs import GibbsSampler
from vivax_bayes.regional.districts.model import HYPERPRIORS, PROVINCE, Districts

_PATH_THINNING = 10  # all years' means are kept for one draw in so many, to bound the file's size
_NEWTON_STEPS = 20  # each moves a log mean by at most 1 a layer, so this reaches any likely level from 0
_WARM_UP_SWEEPS = 300  # more would adapt better, and delay the first draw
_INITIAL_PROPOSAL_SD = 0.2  # on the log scale; the warm-up adapts it
_SWEEPS_A_DRAW = 3  # thinning, which trades time for less autocorrelation in the stored draws
_DRAWS_A_STAGE = 200  # draws between checkpoints; the most that an interruption loses


@dataclass(frozen=True, eq=False)
class DistrictDraws:
    """Posterior draws of the districts' model, with the chains laid end to end.

    Attributes
    ----------
    spreads
        The draws of each hyperparameter in `HYPERPRIORS`, by name. Shape (draws,).
    latest
        The expected cases in the last year. Shape (draws, districts).
    paths
        The expected cases in every year, for one draw in ten. Shape (thinned draws, districts, years).
    runs
        The number of chains.
    """

    spreads: dict[str, Floats]
    latest: Floats
    paths: Floats
    runs: int


@dataclass(frozen=True, eq=False)
class _Chain:
    """One chain's state and its draws so far. The fields' names are the keys of the checkpoint file.

    Attributes
    ----------
    walks
        The walks of the whole, the provinces and the districts, stacked. Shape (walks, years).
    spreads, strides
        The hyperparameters, and the SDs of their proposals on the log scale. Shape (6,).
    stand_ins
        The Gaussian approximation to the likelihood. Shape (3, districts, years).
    drawn_spreads
        The hyperparameters' draws. Shape (draws, 6).
    latest, paths
        The draws of expected cases, as in `DistrictDraws`.
    """

    walks: Floats
    spreads: Floats
    strides: Floats
    stand_ins: Floats
    drawn_spreads: Floats
    latest: Floats
    paths: Floats


def sample_districts(districts: Districts, driver: Driver) -> DistrictDraws:
    """Sample the posterior of the districts' model by MCMC.

    Parameters
    ----------
    districts
        The yearly counts, and each district's province.
    driver
        Gives the number of chains (`runs`), the draws in each (`particles`), the seed and any checkpoint.

    Returns
    -------
    DistrictDraws
        The draws of all the chains, without the warm-up.
    """

    def advance(run: int, rng: np.random.Generator) -> _Chain:
        """Return chain number `run` with one more stage of draws, or as many as it still lacks."""
        return _advance(districts, chains[run], min(_DRAWS_A_STAGE, driver.particles - done), rng)

    # A sweep is many short calls, and threads would only queue for Python's lock.
    with sampling(driver.label) as report, single_threaded():
        chains = driver.start(_Chain, lambda _, rng: _warm_up(districts, rng))
        done = len(chains[0].latest)
        while done < driver.particles:
            report(done / driver.particles, f"{done:,} draws")
            chains = driver.step(1 + done // _DRAWS_A_STAGE, advance)
            done = len(chains[0].latest)
        report(1, f"{done:,} draws")
    spreads = np.vstack([chain.drawn_spreads for chain in chains])
    return DistrictDraws(
        dict(zip(HYPERPRIORS, spreads.T, strict=True)),
        np.vstack([chain.latest for chain in chains]),
        np.vstack([chain.paths for chain in chains]),
        driver.runs,
    )


def _warm_up(districts: Districts, rng: np.random.Generator) -> _Chain:
    """Start a chain for the districts' counts, run its warm-up, and return it with no draws yet.

    Each chain starts from random hyperparameters, so that agreement between chains means something.
    """
    shape = districts.counts.shape
    hyperparameters = np.array(
        [prior.median * np.exp(prior.sigma * rng.uniform(-1, 1)) for prior in HYPERPRIORS.values()]
    )
    walks = [np.zeros((index.max() + 1, shape[1])) for index in districts.walk_index]
    proposal_sds = np.full(len(HYPERPRIORS), _INITIAL_PROPOSAL_SD)
    sampler = GibbsSampler(districts, walks, hyperparameters, proposal_sds, np.zeros((3, *shape)), rng)
    for _ in range(_NEWTON_STEPS):
        sampler.newton_step()
    for sweep in range(_WARM_UP_SWEEPS):
        sampler.sweep(adaptation_rate=3 / (sweep + 6))  # starts at a half, and dies away
    no_paths: np.ndarray = np.empty((0, *shape), np.float32)
    return _chain_record(sampler, np.empty((0, len(HYPERPRIORS))), no_paths[..., -1], no_paths)


def _advance(districts: Districts, chain: _Chain, draws: int, rng: np.random.Generator) -> _Chain:
    """Continue a Markov `chain` on the districts' counts, and return it with `draws` more draws appended."""
    provinces = districts.walk_index[PROVINCE].max() + 1
    walks = np.split(chain.walks, [1, 1 + provinces])
    sampler = GibbsSampler(districts, walks, chain.spreads, chain.strides, chain.stand_ins, rng)
    hyperparameters = [chain.drawn_spreads]
    latest = [chain.latest]
    paths = [chain.paths]
    for draw in range(draws):
        for _ in range(_SWEEPS_A_DRAW):
            sampler.sweep()
        hyperparameters.append(np.array(list(sampler.hyperparameters.values())))
        latest.append(np.exp(sampler.log_mean[:, -1], dtype=np.float32))
        if draw % _PATH_THINNING == 0:
            paths.append(np.exp(sampler.log_mean[None], dtype=np.float32))
    return _chain_record(sampler, np.vstack(hyperparameters), np.vstack(latest), np.vstack(paths))


def _chain_record(sampler: GibbsSampler, hyperparameters: Floats, latest: Floats, paths: Floats) -> _Chain:
    """Pack a sampler's current state and its draws so far into a record that a checkpoint can store.

    The draws are of the hyperparameters, shape (draws, 6); of the last year's expected cases, shape
    (draws, districts); and of every year's, shape (thinned draws, districts, years).
    """
    return _Chain(
        walks=np.vstack(sampler.walks),
        spreads=np.array(list(sampler.hyperparameters.values())),
        strides=np.array(list(sampler.proposal_sds.values())),
        stand_ins=sampler.approximation,
        drawn_spreads=hyperparameters,
        latest=latest,
        paths=paths,
    )
