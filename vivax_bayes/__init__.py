"""Bayesian calibration, forecasts and cost-benefit analysis for *P. vivax* malaria in Korea.

The names in ``__all__`` are the public API. Everything in the subpackages is private and may move.
Each name is imported on first use, so importing the package loads neither PyMC nor numba.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_PUBLIC = {
    "InputError": "_errors",
    "VivaxWarning": "_errors",
    "Cases": "surveillance.series",
    "Weather": "surveillance.series",
    "read_cases": "surveillance.cases",
    "read_weather": "surveillance.weather",
    "fetch_dataset": "surveillance.dataset",
    "Fit": "inference.result",
    "Model": "inference.model",
    "Update": "inference.updating",
    "fit": "inference.fitting",
    "list_models": "inference.model",
    "load_fit": "inference.result",
    "load_model": "inference.model",
    "pymc_model": "inference.graph",
    "simulate": "inference.simulation",
    "update": "inference.updating",
    "check": "assessment.checks",
    "compare": "assessment.comparison",
    "calibrate": "assessment.calibration",
    "fit_regions": "inference.regions",
    "Projection": "economics.projection",
    "Sensitivity": "economics.uncertainty",
    "sensitivity": "economics.uncertainty",
    "reproduce": "economics.reproduction",
    "project": "economics.projection",
    "forecast": "assessment.forecasting",
    "backtest": "assessment.backtesting",
    "strategies": "economics.military",
    "run": "workflow.running",
    "report": "workflow.publishing",
    "plot_season": "reporting.count_figures",
    "plot_fit": "reporting.count_figures",
    "plot_forecast": "reporting.count_figures",
    "plot_posterior": "reporting.parameter_figures",
    "plot_ridge": "reporting.parameter_figures",
    "plot_latency": "reporting.parameter_figures",
    "plot_growth": "reporting.parameter_figures",
    "plot_forcing": "reporting.parameter_figures",
    "plot_checks": "reporting.assessment_figures",
    "plot_comparison": "reporting.assessment_figures",
    "plot_projection": "reporting.economic_figures",
    "plot_benefits": "reporting.economic_figures",
    "plot_tornado": "reporting.sensitivity_figures",
    "plot_heat_maps": "reporting.sensitivity_figures",
    "plot_plane": "reporting.sensitivity_figures",
    "plot_acceptability": "reporting.sensitivity_figures",
}
__all__ = sorted(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_PUBLIC[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
