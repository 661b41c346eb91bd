"""The one place that imports PyMC, in version 5 or 6. It takes seconds, so import this late."""

import logging
import warnings

# PyTensor warns on import if there is no C++ compiler. No command needs one, as numba compiles our models.
logging.getLogger("pytensor.configdefaults").addFilter(lambda record: "g++" not in record.getMessage())

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")
    import pymc as pm
    import pytensor.tensor as pt
    from pymc.smc.kernels import SMC_KERNEL
    from pytensor.graph import Apply, Op

__all__ = ["SMC_KERNEL", "Apply", "Op", "pm", "pt"]
