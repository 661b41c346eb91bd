"""Bayesian calibration, forecasts and cost-benefit analysis for *P. vivax* malaria in Korea.

The names in ``__all__`` are the public API. Everything in the subpackages is private and may move.
Each name is imported on first use, so importing the package loads neither PyMC nor numba.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_MODULES = {
    "_errors": ["InputError", "VivaxWarning"],
    "surveillance.cases": ["read_cases"],
    "surveillance.dataset": ["fetch_dataset"],
    "surveillance.series": ["Cases", "Weather"],
    "surveillance.weather": ["read_weather"],
    "inference.fitting": ["fit"],
    "inference.graph": ["pymc_model"],
    "inference.model": ["Model", "list_models", "load_model"],
    "inference.regions": ["fit_regions"],
    "inference.result": ["Fit", "load_fit"],
    "inference.simulation": ["simulate"],
    "inference.updating": ["Update", "update"],
    "assessment.backtesting": ["backtest"],
    "assessment.calibration": ["calibrate"],
    "assessment.checks": ["check"],
    "assessment.comparison": ["compare"],
    "assessment.forecasting": ["forecast"],
    "economics.military": ["strategies"],
    "economics.projection": ["Projection", "project"],
    "economics.reproduction": ["reproduce"],
    "economics.uncertainty": ["Sensitivity", "sensitivity"],
    "reporting.assessment_figures": ["plot_checks", "plot_comparison"],
    "reporting.count_figures": ["plot_fit", "plot_forecast", "plot_season"],
    "reporting.economic_figures": ["plot_benefits", "plot_projection"],
    "reporting.parameter_figures": [
        "plot_forcing",
        "plot_growth",
        "plot_latency",
        "plot_posterior",
        "plot_ridge",
    ],
    "reporting.sensitivity_figures": ["plot_acceptability", "plot_heat_maps", "plot_plane", "plot_tornado"],
    "workflow.publishing": ["report"],
    "workflow.running": ["run"],
}
_PUBLIC = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_PUBLIC[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
