"""Bayesian calibration, forecasts and cost-benefit analysis for *P. vivax* malaria in Korea.

The names in ``__all__`` are the public API, and ``__init__.pyi`` says where each is defined. Everything in
the subpackages is private and may move. Each name is imported on first use, so importing the package
loads neither PyMC nor numba.
"""

import lazy_loader as _lazy_loader

from vivax_bayes._caches import redirect_unwritable_caches as _redirect_unwritable_caches

__version__ = "0.3.2"
_redirect_unwritable_caches()

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
