"""Reading daily temperatures."""

from pathlib import Path
from typing import Any

import pandas as pd

from vivax_bayes.surveillance.dataset import credit_for
from vivax_bayes.surveillance.series import Weather


def _plain(source: Any) -> Any:
    about: dict[str, Any] = {}
    if isinstance(source, pd.Series):
        source = source.reset_index()
    if not isinstance(source, pd.DataFrame):
        name, raw = Path(source).name, Path(source).read_bytes()
        about = {"source": name, "credit": credit_for(name, raw), "synthetic": b"SYNTHETIC" in raw[:200]}
        source = pd.read_csv(source, comment="#")
    days = pd.to_datetime(source.iloc[:, 0]).to_numpy().astype("datetime64[D]")
    return days, source.iloc[:, 1].to_numpy(float), about


def read_weather(source: Any, **options: Any) -> Weather:
    """Read a table of dates and temperatures."""
    source = source[0] if isinstance(source, list | tuple) else source
    if isinstance(source, Weather):
        return source
    days, values, about = _plain(source)
    return Weather(days[0], pd.Series(values, days).asfreq("D").to_numpy(), **about)
