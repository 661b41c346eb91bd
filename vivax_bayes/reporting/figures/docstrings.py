"""The parts of a docstring that the public ``plot_`` functions share, written once."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])
_PARAMETERS = {
    "cases": "Counts, as `read_cases` gives them.",
    "fit": "A fit, or its file.",
    "fits": "One fit or several, or their files.",
    "forecast": "What `forecast` gave.",
    "checks": "What `check` gave.",
    "comparison": "What `compare` gave.",
    "projection": "What `project` gave.",
    "sensitivity": "What `sensitivity` gave.",
    "model": "The model whose rows to draw.",
    "scenario": "The scenario whose rows to draw.",
    "ax": "The axes to draw on. The default is a new pyplot figure.",
    "axes": "Axes for each panel. The default is a new pyplot figure.",
    "lang": '``"en"`` or ``"ko"``.',
}
_RESULTS = {
    "ax": "matplotlib.axes.Axes\n    The axes that were drawn on.",
    "axes": "list of matplotlib.axes.Axes\n    The panels.",
}
_SECTIONS = """

Parameters
----------
{parameters}

Returns
-------
{result}

Examples
--------
>>> import vivax_bayes as vb
>>> counts = vb.simulate("{model}", years="2018-2019")[["date", "cases"]]
>>> fit = vb.fit(counts, model="{model}", particles=100, runs=1)
>>> {drawn} = vb.{function}({argument})
"""


def documented(model: str, argument: str = "fit") -> Callable[[F], F]:
    """Add the parameters, the result, and an example that draws `argument`, given a ``fit`` of `model`."""

    def complete(function: F) -> F:
        names = inspect.signature(function).parameters
        drawn = "axes" if "axes" in names else "ax"
        function.__doc__ = (inspect.getdoc(function) or "") + _SECTIONS.format(
            parameters="\n".join(f"{name}\n    {_PARAMETERS[name]}" for name in names),
            result=_RESULTS[drawn],
            model=model,
            drawn=drawn,
            function=function.__name__,
            argument=argument,
        )
        return function

    return complete
