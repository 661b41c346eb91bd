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
    _registered[name] = _check_simulator(simulator, f"The simulator '{name}'")
    return simulator


def simulator_names() -> list[str]:
    """List the names of all simulators, without repeats: built in, registered, and then installed."""
    installed = sorted(entry_points(group=ENTRY_POINTS).names)
    return list(dict.fromkeys([*_BUILT_IN, *_registered, *installed]))


def simulator_exists(name: str) -> bool:
    """Say whether `find_simulator` would find this name. A built-in one is not imported, as that loads numba.

    It raises `InputError` where `find_simulator` would.
    """
    return name in _BUILT_IN or find_simulator(name) is not None


def find_simulator(name: str) -> type[Simulator] | None:
    """Return the simulator class with this name, importing it if need be, or None if there is none.

    Built-in names come first, then those registered from Python, then installed packages' entry points. An
    entry point that fails to import, or is not a simulator, raises `InputError`.
    """
    if name in _BUILT_IN:
        built_in: type[Simulator] = EntryPoint(name, _BUILT_IN[name], ENTRY_POINTS).load()
        return built_in
    if name in _registered:
        return _registered[name]
    entry_point = _find_entry_point(name)
    if entry_point is None:
        return None
    subject = f"The simulator '{name}' of the package {_package_name(entry_point)}"
    try:
        loaded = entry_point.load()
    except Exception as error:
        raise InputError(f"{subject} fails to import: {error!r}. Mend or reinstall that package.") from error
    return _check_simulator(loaded, subject)


def ensure_registered(simulator: type[Simulator], likely_name: str) -> str:
    """Return a name under which `find_simulator` gives this very class, trying `likely_name` first.

    A class that has no such name is registered under its module and class name.
    """
    for name in (likely_name, *_registered):
        if find_simulator(name) is simulator:
            return name
    _check_simulator(simulator, "The model's simulator")
    candidates = [EntryPoint(name, place, ENTRY_POINTS) for name, place in _BUILT_IN.items()]
    for entry_point in (*candidates, *entry_points(group=ENTRY_POINTS)):
        if entry_point.attr == simulator.__name__ and find_simulator(entry_point.name) is simulator:
            return entry_point.name
    name = f"{simulator.__module__}.{simulator.__name__}"
    register_simulator(name, simulator)
    return name


def providing_package(name: str) -> str:
    """Return the installed package that supplies the named simulator.

    The result is "" for a simulator that is built in, registered from Python, or unknown.
    """
    if name in _BUILT_IN or name in _registered:
        return ""
    entry_point = _find_entry_point(name)
    return "" if entry_point is None else _package_name(entry_point)


def _find_entry_point(name: str) -> EntryPoint | None:
    """Return the installed entry point for the simulator `name`, or None if there is none.

    It raises `InputError` if two packages supply different ones.
    """
    candidates = {
        entry_point.value: entry_point for entry_point in entry_points(group=ENTRY_POINTS, name=name)
    }
    if len(candidates) > 1:
        packages = " and ".join(sorted(map(_package_name, candidates.values())))
        raise InputError(f"The packages {packages} both supply a simulator '{name}'. Uninstall one.")
    return next(iter(candidates.values()), None)


def _package_name(entry_point: EntryPoint) -> str:
    """Return the name of the distribution that declares an entry point, or failing that, of its module."""
    return entry_point.dist.name if entry_point.dist else entry_point.module


def _check_simulator(simulator: object, subject: str) -> type[Simulator]:
    """Return `simulator` if it is a complete subclass of `Simulator`, or else raise `InputError`.

    `subject` names it at the start of the message.
    """
    if not (isinstance(simulator, type) and issubclass(simulator, Simulator)):
        raise InputError(f"{subject} is not a subclass of vivax_bayes.Simulator. Give the class itself.")
    if inspect.isabstract(simulator):
        raise InputError(f"{subject} lacks the method {min(simulator.__abstractmethods__)}. Define it.")
    for table, kind in (("parameters", Parameter), ("quantities", Quantity)):
        entries = getattr(simulator, table, None)
        if not isinstance(entries, dict) or not all(isinstance(each, kind) for each in entries.values()):
            raise InputError(f"{subject} needs `{table}`, a dict from names to vivax_bayes.{kind.__name__}.")
    return simulator
