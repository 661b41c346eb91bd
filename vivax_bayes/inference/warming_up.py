"""Importing the large libraries that fits need, once, while the other cores do what needs none of them.

Call these before work is shared out. Threads that import one library at once can fail, and processes would
each spend the seconds that it takes.
"""

import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from operator import call
from typing import Any

from vivax_bayes._forking import can_fork, map_on_cores
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.specification.problem import Problem

_SMC_KERNEL = "vivax_bayes.inference.samplers.stage"  # and with it PyMC


def import_sampler() -> None:
    """Import SMC, with PyMC's kernel."""
    import_module("vivax_bayes.inference.samplers.smc")
    import_module(_SMC_KERNEL)


def import_file_writers() -> None:
    """Import what makes a fit's file."""
    import xarray as xr

    import_module("vivax_bayes.inference.fitfile.assembling")
    import_module("h5py")
    xr.Variable((), 0)  # its first array makes xarray import Dask, if that is installed


def import_all() -> None:
    """Import all that a fit by SMC needs."""
    import_sampler()
    import_file_writers()


def search_while_importing(problems: Sequence[Problem], drivers: Sequence[Driver]) -> list[Driver]:
    """Call `import_all`, while any spare cores search for the modes of some problems, which needs no PyMC.

    Returns each problem's driver, which holds its search if that was made.
    """
    from vivax_bayes.inference.samplers import smc
    from vivax_bayes.inference.samplers.initialisation import needs_preconditioning

    if _SMC_KERNEL in sys.modules or not (can_fork() and any(map(needs_preconditioning, problems))):
        import_all()
        return list(drivers)
    tasks: list[Callable[[], Any]] = [import_all]
    tasks += [partial(smc.search, problem, driver) for problem, driver in zip(problems, drivers, strict=True)]
    searches = map_on_cores(call, tasks)[1:]
    return [replace(driver, search=search) for driver, search in zip(drivers, searches, strict=True)]
