"""Effective samples a second: our SMC against nutpie's NUTS, on `harmonic-seasons` for 2013-2023.

The peer is the same model written natively in PyMC, so the two posteriors also check each other. Each
side has its default size, four runs or chains of 1,000 draws, and every core.

ArviZ's bulk ESS reads draws as a chain. Particles are not one, and it can miss what they share. So ours is
also measured as the posterior variance over the variance of a fit's mean, from many independent runs.
Noise in that estimate makes its least value over all parameters too low, by about a third.
"""

import numpy as np
import nutpie
import pandas as pd
import xarray as xr
from common import series, timed
from nutpie.sample import CompiledModel
from scipy import stats

import vivax_bayes as vb
from vivax_bayes._arrays import Floats
from vivax_bayes._threads import thread_count
from vivax_bayes.inference._pymc import pm, pt
from vivax_bayes.inference.convergence import r_hat_and_ess
from vivax_bayes.specification.holiday_weeks import HolidayWeeks

MODEL = "harmonic-seasons"
YEARS = "2013-2023"
FITS = 12
RUNS = 4
ORDERS = np.arange(1, 4)


def native(cases: vb.Cases) -> pm.Model:
    """The model from its description. Shifts and wandering are not centred; the well-known levels are."""
    seen = np.isfinite(cases.counts)
    middles = pd.DatetimeIndex(cases.periods.starts[seen]) + pd.Timedelta(days=3)
    year = (middles.year - middles.year[0]).to_numpy()
    day = middles.day_of_year.to_numpy() - 1
    years = int(year[-1]) + 1
    angle = np.outer(2 * np.pi * (day + 0.5) / (365 + middles.is_leap_year), ORDERS)
    knots = np.column_stack([np.interp(day * 12 / 365.25, [3.5, 6.5, 9.5], peak) for peak in np.eye(3)])
    design = np.column_stack([np.ones(day.size), np.cos(angle), np.sin(angle), knots])
    # Weeks are laid out by year, with a spare 53rd, so that no gradient has to be scattered.
    place = np.arange(year.size) - np.searchsorted(year, year)
    by_year = np.zeros((years, 53, 10))
    counts = np.zeros((years, 53))
    real = np.zeros((years, 53))
    by_year[year, place] = design
    counts[year, place] = cases.counts[seen]
    real[year, place] = 1
    distinct, times = np.unique(cases.counts[seen], return_counts=True)
    # Each holiday week passes some of its cases on to the next, as a row of this matrix says.
    holidays = HolidayWeeks.of("KR", cases.periods)
    cell = 53 * year + place
    sources = cell[np.maximum(holidays.weeks, 0)]
    transfers = np.zeros((sources.size, years * 53))
    for transfer, week, share in zip(transfers, holidays.weeks, holidays.share_at_risk, strict=True):
        if week >= 0:
            transfer[cell[week]] = -share
        if week + 1 < cell.size:
            transfer[cell[week + 1]] = share
    phases = np.outer(np.arange(24) * np.pi / 12, ORDERS)

    with pm.Model() as model:
        growth_sd, wander_sd = (pm.LogNormal(name, np.log(0.2), 0.7) for name in ("growth_sd", "wander_sd"))
        shift_sd = pm.LogNormal("shift_sd", np.log(8), 0.7)
        levels = pm.Flat("levels", shape=years + 1, initval=np.full(years + 1, np.log(300)))
        steps = levels[1:] - levels[:-1]
        walk = pm.logp(pm.Normal.dist(0, growth_sd), steps).sum()
        pm.Potential("walk", pm.logp(pm.Normal.dist(np.log(300), 2), levels[0]) + walk)
        pm.Deterministic("level", pt.exp(levels[0]))
        pm.Deterministic("growth", pt.exp(steps))
        cosine, sine = (pm.Normal(name, 0, 2, shape=3) for name in ("cosine", "sine"))
        shift = pm.Deterministic("shift", shift_sd * pm.Normal("shift_z", shape=years))
        log_wander = wander_sd * pm.Normal("wander_z", shape=(years, 3))
        pm.Deterministic("wander", pt.exp(log_wander).ravel())
        background = pm.LogNormal("background", np.log(0.3), 1.5)
        size = pm.LogNormal("dispersion", np.log(10), 1.2)
        holiday_delay = pm.Uniform("holiday_delay", 0, 1)

        height = pt.exp((np.cos(phases) * cosine + np.sin(phases) * sine).sum(axis=1)).mean()
        turn = shift[:, None] * (2 * np.pi / 365.25 * ORDERS)
        waves = cosine * pt.cos(turn) - sine * pt.sin(turn), cosine * pt.sin(turn) + sine * pt.cos(turn)
        terms = pt.concatenate([(levels[1:] - pt.log(height * 365.25 / 7))[:, None], *waves, log_wander], 1)
        mean = pt.exp((by_year * terms[:, None]).sum(axis=2)) + background
        moved = pt.dot(holiday_delay * mean.ravel()[sources], transfers)
        odds = (mean + moved.reshape((years, 53))) / size
        # The negative binomial, with its gamma functions taken once for each distinct count, as ours are.
        ways = (times * (pt.gammaln(distinct + size) - pt.gammaln(size))).sum()
        pm.Potential(
            "cases", ways + (real * (counts * pt.log(odds) - (counts + size) * pt.log1p(odds))).sum()
        )
    return model


def compiled_peer(cases: vb.Cases) -> CompiledModel:
    """Started at a summer peak. From nutpie's own starts, a chain can stick with a season a year late."""
    model = native(cases)
    start = {"cosine": np.array([-4, -1, -0.5]), "sine": np.array([-1.5, -1, -0.3])}
    jittered = {model[name] for name in ("levels", "wander_z", "background", "dispersion")}
    return nutpie.compile_pymc_model(model, initial_points=start, jitter_rvs=jittered)


def columns(posterior: xr.Dataset, names: list[str]) -> Floats:
    """Shape (unknowns, chains, draws)."""
    each = [np.atleast_3d(posterior[name].values) for name in names]
    return np.moveaxis(np.concatenate(each, axis=2), 2, 0)


def bulk_ess(draws: Floats) -> Floats:
    return np.array([r_hat_and_ess(each)[1] for each in draws])


def between_runs(draws: Floats) -> Floats:
    """The effective size of one fit, from the normal scores of many runs."""
    flat = draws.reshape(len(draws), -1)
    scores = stats.norm.ppf((stats.rankdata(flat, axis=1) - 0.5) / flat.shape[1])
    return RUNS / scores.reshape(draws.shape).mean(axis=2).var(axis=1, ddof=1)


def row(ess: Floats, seconds: float, cold: float) -> dict[str, float]:
    sizes = {"least": ess.min(), "median": np.median(ess)}
    return (
        {"seconds": seconds, "cold": cold}
        | sizes
        | {f"{name}/s": size / seconds for name, size in sizes.items()}
        | {f"{name}/cold s": size / cold for name, size in sizes.items()}
    )


def main() -> None:
    cases = series()[0].select(YEARS)
    names = list(vb.load_model(MODEL).priors)
    times, fits = zip(
        *(timed(lambda s=s: vb.fit(cases, model=MODEL, seed=s)) for s in range(FITS)), strict=True
    )
    ours = np.concatenate([columns(fit.posterior, names) for fit in fits], axis=1)
    clock = float(np.median(times[1:])), times[0]
    table = {
        "ours, between runs": row(between_runs(ours), *clock),
        "ours, bulk ESS": row(bulk_ess(ours[:, :RUNS]), *clock),
    }

    compiling, compiled = timed(lambda: compiled_peer(cases))
    size = {"chains": RUNS, "cores": thread_count(), "seed": 1, "progress_bar": False}
    chains = []
    for name, low_rank in (("nutpie", False), ("nutpie, low rank", True)):
        seconds, trace = timed(
            lambda low_rank=low_rank: nutpie.sample(compiled, **size, low_rank_modified_mass_matrix=low_rank)
        )
        chains.append(columns(trace.posterior, names))
        table[name] = row(bulk_ess(chains[-1]), seconds, compiling + seconds)
        print(f"{name}: {int(trace.sample_stats['diverging'].sum())} divergences")

    frame = pd.DataFrame(table).T
    print(frame.round(1).to_string())
    print("Cold is the first fit of a process, with what it must compile or load from its cache.")
    for column in frame.columns[4:]:
        ratio = frame[column].iloc[0] / frame[column].iloc[2:].max()
        print(f"{column}: ours, between runs, is {ratio:.1f} times the better nutpie")

    mine, theirs = (each.reshape(len(ours), -1) for each in (ours, np.concatenate(chains, axis=1)))
    levels = [0.05, 0.5, 0.95]
    (low, middle, high) = np.quantile(mine, levels, axis=1)
    peers = np.quantile(theirs, levels, axis=1)
    apart = np.abs(middle - peers[1]) / theirs.std(axis=1)
    widths = (high - low) / (peers[2] - peers[0])
    print(
        f"Over {len(ours)} unknowns, medians differ by at most {apart.max():.3f} posterior SDs, and our 90% "
        f"intervals are {widths.min():.2f} to {widths.max():.2f} times as wide"
    )


if __name__ == "__main__":
    main()
