"""The simulators that a model file can name: ours, installed packages' and those registered from Python.

A file gives only a name, which is looked up here, so opening a fit or a model file never runs code that
the file chose. Each simulator is imported on first use.
"""

import inspect
import re
from importlib.metadata import EntryPoint, entry_points

from vivax_bayes._errors import InputError
from vivax_bayes.transmission.simulator import Parameter, Quantity, Simulator

ENTRY_POINTS = "vivax_bayes.simulators"
_BUILT_IN = {
    "delay": "vivax_bayes.transmission.delay:Delay",
    "delay-extended": "vivax_bayes.transmission.delay.extended:ExtendedDelay",
    "renewal": "vivax_bayes.transmission.renewal:Renewal",
    "renewal-trend": "vivax_bayes.transmission.renewal:RenewalTrend",
    "harmonic": "vivax_bayes.transmission.harmonic:Harmonic",
    "harmonic-seasons": "vivax_bayes.transmission.harmonic:HarmonicSeasons",
    "military": "vivax_bayes.transmission.military:Military",
}
_registered: dict[str, type[Simulator]] = {}


def register_simulator(name: str, simulator: type[Simulator]) -> type[Simulator]:
    """Let model files name a simulator of your own, for as long as this Python process lives.

    To reach the command line too, have your package declare it as an entry point in the group
    ``vivax_bayes.simulators``.

    Parameters
    ----------
    name
        What a model file gives as its ``simulator``. Registering a name again replaces the earlier
        class, but the built-in names cannot be taken.
    simulator
        A subclass of `Simulator`.

    Returns
    -------
    type
        The same class.

    Examples
    --------
    >>> import numpy as np
    >>> import vivax_bayes as vb
    >>> class Flat(vb.Simulator):
    ...     parameters = {"rate": vb.Parameter("cases a period", 5.0)}
    ...
    ...     def expected(self, values, change=None):
    ...         return self.get(values, "rate")[:, None] * np.ones(len(self.periods))
    >>> vb.register_simulator("flat", Flat) is Flat
    True
    """
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.-]*", name):
        raise InputError(f"{name!r} cannot name a simulator. Use letters, digits and dashes, as 'my-model'.")
    if name in _BUILT_IN:
        raise InputError(f"'{name}' is a built-in simulator, and saved fits rely on it. Choose another name.")
    _registered[name] = _checked(simulator, f"The simulator '{name}'")
    return simulator


def simulator_names() -> list[str]:
    """Every name that `find_simulator` knows."""
    installed = sorted(entry_points(group=ENTRY_POINTS).names)
    return list(dict.fromkeys([*_BUILT_IN, *_registered, *installed]))


def find_simulator(name: str) -> type[Simulator] | None:
    """The simulator of that name, if there is one."""
    if name in _BUILT_IN:
        built_in: type[Simulator] = EntryPoint(name, _BUILT_IN[name], ENTRY_POINTS).load()
        return built_in
    if name in _registered:
        return _registered[name]
    if (point := _entry_point(name)) is None:
        return None
    what = f"The simulator '{name}' of the package {_package(point)}"
    try:
        loaded = point.load()
    except Exception as error:
        raise InputError(f"{what} fails to import: {error!r}. Mend or reinstall that package.") from error
    return _checked(loaded, what)


def name_for(simulator: type[Simulator], likely: str) -> str:
    """A name that finds this very class, which is registered under its own if it has none yet."""
    for name in (likely, *_registered):
        if find_simulator(name) is simulator:
            return name
    _checked(simulator, "The model's simulator")
    points = [EntryPoint(name, place, ENTRY_POINTS) for name, place in _BUILT_IN.items()]
    for point in (*points, *entry_points(group=ENTRY_POINTS)):
        if point.attr == simulator.__name__ and find_simulator(point.name) is simulator:
            return point.name
    name = f"{simulator.__module__}.{simulator.__name__}"
    register_simulator(name, simulator)
    return name


def provider(name: str) -> str:
    """The installed package that supplies a simulator, or "" for ours and for one registered from Python."""
    point = None if name in _BUILT_IN or name in _registered else _entry_point(name)
    return "" if point is None else _package(point)


def _entry_point(name: str) -> EntryPoint | None:
    points = {point.value: point for point in entry_points(group=ENTRY_POINTS, name=name)}
    if len(points) > 1:
        packages = " and ".join(sorted(map(_package, points.values())))
        raise InputError(f"The packages {packages} both supply a simulator '{name}'. Uninstall one.")
    return next(iter(points.values()), None)


def _package(point: EntryPoint) -> str:
    return point.dist.name if point.dist else point.module


def _checked(simulator: object, what: str) -> type[Simulator]:
    if not (isinstance(simulator, type) and issubclass(simulator, Simulator)):
        raise InputError(f"{what} is not a subclass of vivax_bayes.Simulator. Give the class itself.")
    if inspect.isabstract(simulator):
        raise InputError(f"{what} lacks the method {min(simulator.__abstractmethods__)}. Define it.")
    for table, kind in (("parameters", Parameter), ("quantities", Quantity)):
        entries = getattr(simulator, table, None)
        if not isinstance(entries, dict) or not all(isinstance(each, kind) for each in entries.values()):
            raise InputError(f"{what} needs `{table}`, a dict from names to vivax_bayes.{kind.__name__}.")
    return simulator
