"""Effective samples a second: our SMC against stock `pm.sample_smc` with our simulator inside it.

Both fit dde-negbin to 2014-2018 with 4 runs of 1,000 particles on every core, once warmed up. The
effective sample is the least bulk ESS of any parameter.
"""

import logging

from common import series, timed

import vivax_bayes as vb
from vivax_bayes._threads import thread_count
from vivax_bayes.inference._pymc import pm
from vivax_bayes.inference.convergence import r_hat_and_ess


def main() -> None:
    logging.getLogger("pymc").setLevel(logging.ERROR)
    data = series()
    settings = {"model": "dde-negbin", "years": "2014-2018"}
    vb.fit(*data, **settings, particles=100)
    seconds, fit = timed(lambda: vb.fit(*data, **settings))
    ours = fit.diagnostics.ess / seconds
    print(f"Ours: ESS {fit.diagnostics.ess:,.0f} in {seconds:.1f} s; p = {fit.posterior['p'].mean():.4f}")

    quiet = {"random_seed": 1, "progressbar": False, "compute_convergence_checks": False}
    with vb.pymc_model(*data, **settings):
        pm.sample_smc(30, chains=1, cores=1, **quiet)
        seconds, stock = timed(lambda: pm.sample_smc(1000, chains=4, cores=thread_count(), **quiet))
    ess = min(r_hat_and_ess(stock.posterior[name].values)[1] for name in fit.model.priors)
    print(f"Stock: ESS {ess:,.0f} in {seconds:.1f} s; p = {stock.posterior['p'].mean():.4f}")
    print(f"Ours gives {ours / (ess / seconds):.0f} times the effective samples a second")


if __name__ == "__main__":
    main()
