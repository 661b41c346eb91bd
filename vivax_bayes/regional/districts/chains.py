"""Running the districts' chains in stages, so that a fit resumes and does not depend on threads."""

from dataclasses import dataclass

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes._threads import single_threaded
from vivax_bayes.inference.samplers.stages import Driver, sampling
from vivax_bayes.regional.districts.model import PROVINCE, SPREADS, Districts
from vivax_bayes.regional.districts.moves import Sweeper

PATH_EVERY = 10
_NEWTON_STEPS, _WARM_UP, _SWEEPS_A_DRAW, _DRAWS_A_STAGE = 20, 300, 3, 200


@dataclass(frozen=True, eq=False)
class DistrictDraws:
    """Posterior draws, with the runs laid end to end.

    Attributes
    ----------
    spreads
        Each of `SPREADS`. Shape (n,).
    latest
        The last year's expected cases. Shape (n, districts).
    paths
        Those of every year, for one draw in `PATH_EVERY`. Shape (fewer, districts, years).
    """

    spreads: dict[str, Floats]
    latest: Floats
    paths: Floats
    runs: int


@dataclass(frozen=True, eq=False)
class _Chain:
    """What a `Sweeper` needs to go on, and then the draws so far."""

    walks: Floats
    spreads: Floats
    strides: Floats
    stand_ins: Floats
    drawn_spreads: Floats
    latest: Floats
    paths: Floats


def draw_districts(districts: Districts, driver: Driver) -> DistrictDraws:
    """Sample the posterior: `driver.runs` chains, with `driver.particles` draws in each."""

    def advance(run: int, rng: np.random.Generator) -> _Chain:
        return _advance(districts, chains[run], min(_DRAWS_A_STAGE, driver.particles - done), rng)

    # A sweep is many short calls, and threads would only queue for Python's lock.
    with sampling(driver.label) as report, single_threaded():
        chains = driver.start(_Chain, lambda _, rng: _warmed_up(districts, rng))
        while (done := len(chains[0].latest)) < driver.particles:
            report(done / driver.particles, f"{done:,} draws")
            chains = driver.step(1 + done // _DRAWS_A_STAGE, advance)
        report(1, f"{done:,} draws")
    spreads = np.vstack([chain.drawn_spreads for chain in chains])
    return DistrictDraws(
        dict(zip(SPREADS, spreads.T, strict=True)),
        np.vstack([chain.latest for chain in chains]),
        np.vstack([chain.paths for chain in chains]),
        driver.runs,
    )


def _warmed_up(districts: Districts, rng: np.random.Generator) -> _Chain:
    """Chains start from different spreads, so that their agreement means something."""
    shape = districts.counts.shape
    spreads = np.array([each.median * np.exp(each.sigma * rng.uniform(-1, 1)) for each in SPREADS.values()])
    walks = [np.zeros((members.max() + 1, shape[1])) for members in districts.members]
    sweeper = Sweeper(districts, walks, spreads, np.full(len(SPREADS), 0.2), np.zeros((3, *shape)), rng)
    for _ in range(_NEWTON_STEPS):
        sweeper.approach()
    for sweep in range(_WARM_UP):
        sweeper.sweep(learning=3 / (sweep + 6))
    nothing: np.ndarray = np.empty((0, *shape), np.float32)
    return _Chain(*_state(sweeper), np.empty((0, len(SPREADS))), nothing[..., -1], nothing)


def _advance(districts: Districts, chain: _Chain, draws: int, rng: np.random.Generator) -> _Chain:
    walks = np.split(chain.walks, [1, districts.members[PROVINCE].max() + 2])
    sweeper = Sweeper(districts, walks, chain.spreads, chain.strides, chain.stand_ins, rng)
    spreads, latest, paths = [chain.drawn_spreads], [chain.latest], [chain.paths]
    for draw in range(draws):
        for _ in range(_SWEEPS_A_DRAW):
            sweeper.sweep()
        spreads.append(np.array(list(sweeper.spreads.values())))
        latest.append(np.exp(sweeper.log_mean[:, -1], dtype=np.float32))
        if draw % PATH_EVERY == 0:
            paths.append(np.exp(sweeper.log_mean[None], dtype=np.float32))
    return _Chain(*_state(sweeper), np.vstack(spreads), np.vstack(latest), np.vstack(paths))


def _state(sweeper: Sweeper) -> tuple[Floats, Floats, Floats, Floats]:
    spreads, strides = (np.array(list(each.values())) for each in (sweeper.spreads, sweeper.strides))
    return np.vstack(sweeper.walks), spreads, strides, sweeper.stand_ins
