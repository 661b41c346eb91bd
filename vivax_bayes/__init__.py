"""Bayesian calibration, forecasts and cost-benefit analysis for *P. vivax* malaria in Korea.

The names in ``__all__`` are the public API. Everything in the subpackages is private and may move.
Each name is imported on first use, so importing the package loads neither PyMC nor numba.
"""

from importlib import import_module
from typing import Any

from vivax_bayes._caches import find_room

__version__ = "0.2.0"
find_room()

_MODULES = {
    "_errors": ["InputError", "VivaxWarning"],
    "surveillance.cases.reader": ["read_cases"],
    "surveillance.dataset": ["fetch_dataset"],
    "series": ["Cases", "Weather"],
    "series.periods": ["Periods"],
    "transmission.simulator": ["Change", "Parameter", "Quantity", "Simulator", "Timeline"],
    "transmission.catalogue": ["register_simulator"],
    "forecasting.late.nowcast": ["nowcast"],
    "economics.elimination.chances": ["eliminate"],
    "workflow.bulletin": ["bulletin"],
    "workflow.refreshing": ["refresh"],
    "workflow.regions": ["fit_jointly"],
    "surveillance.weather.reader": ["read_weather"],
    "inference.fitting": ["fit"],
    "inference.graph": ["pymc_model"],
    "specification.model": ["Model", "list_models", "load_model"],
    "inference.regions": ["fit_regions"],
    "inference.result": ["Fit", "load_fit"],
    "inference.simulation": ["simulate"],
    "inference.updating": ["Update", "update"],
    "forecasting.backtest": ["backtest"],
    "assessment.calibration": ["calibrate"],
    "assessment.checks": ["check"],
    "assessment.comparison": ["compare"],
    "forecasting.forecast": ["forecast"],
    "economics.military.strategies": ["strategies"],
    "economics.projection": ["Projection", "project"],
    "economics.reproduction": ["reproduce"],
    "economics.sensitivity.analysis": ["Sensitivity", "sensitivity"],
    "reporting.figures.assessment": ["plot_checks", "plot_comparison"],
    "reporting.figures.counts": ["plot_fit", "plot_forecast", "plot_season"],
    "reporting.figures.economics": ["plot_benefits", "plot_projection"],
    "reporting.figures.parameters": [
        "plot_forcing",
        "plot_growth",
        "plot_latency",
        "plot_posterior",
        "plot_ridge",
    ],
    "reporting.figures.sensitivity": ["plot_acceptability", "plot_heat_maps", "plot_plane", "plot_tornado"],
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
