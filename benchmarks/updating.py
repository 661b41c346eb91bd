"""`update` against a refit of the default model: four new weeks, then a whole season a week at a time."""

import numpy as np
from common import series, timed

import vivax_bayes as vb

REFERENCE_RUNS = 16  # so that the gap is the updates' error, and hardly the fresh fit's


def agreement(updated: "vb.Fit", refit: "vb.Fit") -> str:
    ours, theirs = (fit.summary().set_index("parameter") for fit in (updated, refit))
    gap = (ours["mean"] - theirs["mean"]).abs()
    error = np.sqrt(ours["sd"] ** 2 / ours["ess"] + theirs["sd"] ** 2 / theirs["ess"])
    a = updated.diagnostics
    b = refit.diagnostics
    return (
        f"{len(gap)} means differ by at most {(gap / error).max():.1f} Monte Carlo errors "
        f"({(gap / theirs['sd']).max():.2f} posterior SDs); log evidence {a.log_evidence:.2f} ± "
        f"{a.evidence_se:.2f} against {b.log_evidence:.2f} ± {b.evidence_se:.2f}"
    )


def main() -> None:
    cases, weather = series()
    cases = cases.select("2014-2018")
    season = np.flatnonzero((cases.periods.year == 2018) & np.isin(cases.periods.month, range(4, 11)))
    july = season[13]
    june = vb.fit(cases.resized(july), weather)
    carrying, updated = timed(lambda: vb.update(june, cases.resized(july + 4), weather).fit)
    refitting, refit = timed(lambda: vb.fit(cases.resized(july + 4), weather, seed=2))
    print(f"Four weeks: {carrying:.1f} s against {refitting:.1f} s, {refitting / carrying:.1f} times faster")
    print(agreement(updated, refit))

    fit = vb.fit(cases.select("2014-2017"), weather)
    refits = 0
    for week in season:
        step = vb.update(fit, cases.resized(week + 1), weather)
        fit = step.fit
        refits = refits + bool(step.refitted)
    print(f"After {season.size} weekly updates, of which {refits} refitted:")
    print(agreement(fit, vb.fit(fit.cases, weather, seed=2, runs=REFERENCE_RUNS)))


if __name__ == "__main__":
    main()
