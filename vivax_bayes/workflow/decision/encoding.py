"""A `Decision` as JSON, and back with every number the same.

Only the classes that are listed here can be built from a file, so reading one runs no code of its own.
"""

import json
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
import pandas as pd

from vivax_bayes.economics.appraisal.outside_infection import ModelSupport, OutsideInfectionAnalysis
from vivax_bayes.economics.appraisal.overall import Appraisal
from vivax_bayes.economics.priors.result import PriorCheck
from vivax_bayes.economics.projection import Projection
from vivax_bayes.economics.sensitivity.result import Sensitivity
from vivax_bayes.economics.settings import Costs, RapidTestUse
from vivax_bayes.economics.verdict import Judgement
from vivax_bayes.reporting.results import Decision, EliminationOutlook, SkippedAnalysis

_CLASSES = (
    Appraisal,
    Costs,
    Decision,
    EliminationOutlook,
    Judgement,
    ModelSupport,
    OutsideInfectionAnalysis,
    PriorCheck,
    Projection,
    RapidTestUse,
    Sensitivity,
    SkippedAnalysis,
)
_CLASS_NAMED = {each.__name__: each for each in _CLASSES}


def encode(value: Any) -> str:
    """Write a value made of the listed classes, tables, containers and plain values as JSON text."""
    return json.dumps(_to_plain(value), separators=(",", ":"))


def decode(text: str | bytes) -> Any:
    """Rebuild what `encode` wrote. Other text raises ValueError, KeyError or TypeError."""
    return json.loads(text, object_hook=_from_plain)


def _to_plain(value: Any) -> Any:
    """Return a value as lists, numbers, text and dictionaries that name a ``type`` and hold its ``parts``."""
    if isinstance(value, pd.DataFrame):
        parts: Any = [[name, str(column.dtype), _to_plain(column.tolist())] for name, column in value.items()]
    elif isinstance(value, Costs):
        parts = list(value.model_dump().items())
    elif is_dataclass(value):
        parts = [[field.name, _to_plain(getattr(value, field.name))] for field in fields(value)]
    elif isinstance(value, dict):
        parts = [[_to_plain(key), _to_plain(item)] for key, item in value.items()]
    elif isinstance(value, tuple):
        parts = _to_plain(list(value))
    elif isinstance(value, list):
        return [_to_plain(item) for item in value]
    elif isinstance(value, np.generic):
        return value.item()
    else:
        return None if value is pd.NA else value
    return {"type": type(value).__name__, "parts": parts}


def _from_plain(plain: dict[str, Any]) -> Any:
    """Rebuild one value from its ``type``, and its ``parts``, which are rebuilt already."""
    kind = plain["type"]
    parts = plain["parts"]
    if kind == "DataFrame":
        return pd.DataFrame({name: pd.Series(cells, dtype=dtype) for name, dtype, cells in parts})
    if kind == "dict":
        return dict(parts)
    if kind == "tuple":
        return tuple(parts)
    return _CLASS_NAMED[kind](**dict(parts))
