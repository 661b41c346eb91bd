"""All that a program can rely on, as lines of text. Run under a release, this records that release:

    PYTHONPATH=RELEASE python tests/released/surface.py

It then writes ``surface.txt``, the model files, and a small fit of each simulator to SYNTHETIC counts.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import shutil
import tempfile
import warnings
from pathlib import Path

import pandas as pd

import vivax_bayes as vb
from vivax_bayes.cli import main
from vivax_bayes.cli.app import app

HERE = Path(__file__).resolve().parent
DATA = HERE.parent.parent / "data"
MODELS = ("dde-seasons", "renewal", "renewal-trend", "harmonic", "military")
_SMALL = "--particles 60 --runs 2"
COMMANDS = {
    "data check cases": "data check cases.csv",
    "data check weather": "data check weather.csv",
    "models": "models",
    "models NAME": "models renewal",
    "simulate": "simulate --years 2020 --out simulated.csv",
    "fit": f"fit cases.csv --model harmonic --years 2020 {_SMALL} --out fit.nc",
    "summary": "summary dde-seasons.nc",
    "check": "check dde-seasons.nc",
    "compare": "compare dde-seasons.nc harmonic.nc",
    "update": "update harmonic.nc cases.csv --out updated.nc",
    "regions": f"regions regions.csv --region north --model harmonic --years 2020 {_SMALL} --out regions",
    "calibrate": "calibrate --model harmonic --years 2020 --replicates 10 --particles 60 --out ranks.csv",
    "forecast": "forecast dde-seasons.nc harmonic.nc --weeks 2 --out forecast.csv",
    "backtest": "backtest cases.csv --seasons 2020 --model harmonic --particles 60 --out backtest.csv",
    "project": "project dde-seasons.nc renewal.nc --draws 20 --out projection.csv",
    "sensitivity": "sensitivity dde-seasons.nc --draws 20 --horizon 2 --out sensitivity",
    "strategies": "strategies military.nc",
    "reproduce": "reproduce",
    "run": f"run cases.csv --years 2019-2020 {_SMALL} --out out",
}


def python_surface(names):
    """Public names, their parameters, and the attributes of public classes and of results."""
    for name in set(names) & set(vb.__all__):
        yield f"vivax_bayes.{name}"
        thing = getattr(vb, name)
        if inspect.isclass(thing) and issubclass(thing, Exception):
            yield from (f"{name} is a {base.__name__}" for base in thing.__mro__)
            continue
        yield from _parameters(name, thing)
        returned = thing if inspect.isclass(thing) else inspect.signature(thing).return_annotation
        if getattr(returned, "__module__", "").startswith("vivax_bayes"):
            yield from _attributes(name if returned is thing else f"{name}()", returned)


def flags(parent=app, prefix="vivax-bayes"):
    """Each command's arguments, with the words that any may be."""
    for name in parent:
        if not name.startswith("-"):
            command, words = parent[name], f"{prefix} {name}"
            for argument in command.assemble_argument_collection() if command.default_command else ():
                if argument.name.startswith("--"):
                    yield f"{words} {argument.name}"
                yield from (f"{words} {argument.name} {choice}" for choice in argument.get_choices() or ())
            yield from flags(command, words)


def outputs(label, folder):
    """One command's JSON keys, the files that it writes, and the columns of those that are CSV."""
    write_inputs(folder)
    for model in MODELS:
        shutil.copy(HERE / "fits" / f"{model}.nc", folder)
    before, printed = set(folder.rglob("*")), io.StringIO()
    with contextlib.chdir(folder), contextlib.redirect_stdout(printed):
        assert main([*COMMANDS[label].split(), "--json"]) == 0
    yield from (f"{label}: key {key}" for key in _keys(json.loads(printed.getvalue()), ""))
    for path in set(folder.rglob("*")) - before:
        name = path.relative_to(folder).as_posix()
        yield f"{label}: file {name}"
        if path.suffix == ".csv":
            yield from (f"{label}: column {column} of {name}" for column in pd.read_csv(path))


def write_inputs(folder):
    """The example's 2018-2020, dated by Wednesdays as the open data set is."""
    table = pd.read_csv(DATA / "synthetic_cases.csv", comment="#", parse_dates=["date"])[:157]
    table["date"] += pd.Timedelta(days=3)
    (folder / "cases.csv").write_text("# SYNTHETIC\n" + table.to_csv(index=False, lineterminator="\n"))
    regions = table.rename(columns={"cases": "north"}).assign(south=table["cases"] // 2)
    regions.to_csv(folder / "regions.csv", index=False)
    shutil.copy(DATA / "synthetic_weather.csv", folder / "weather.csv")


def _parameters(name, function):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for at, each in enumerate(parameters):
        yield f"{name} takes {each.name}"
        if each.kind < each.KEYWORD_ONLY:
            yield f"{name} takes {each.name} in place {at + 1}"
    needed = [
        p.name for p in parameters if p.default is p.empty and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
    ]
    yield f"{name} needs only ({', '.join(needed)})"


def _attributes(name, kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for attribute in {*fields, *dir(kind)}:
        if not attribute.startswith("_"):
            yield f"{name}.{attribute}"
            if inspect.isfunction(method := getattr(kind, attribute, None)):
                yield from _parameters(f"{name}.{attribute}", method)


def _keys(value, path):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from _keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from _keys(inner, f"{path}[]")


def _record(scratch):
    for model in vb.list_models():
        (HERE / "models" / f"{model}.toml").write_text(vb.load_model(model).text, "utf-8")
    write_inputs(scratch)
    cases, figures = vb.read_cases(scratch / "cases.csv").resized(130).select("2019-2020"), {}
    for model in MODELS:
        out = HERE / "fits" / f"{model}.nc"
        fit = vb.fit(cases, scratch / "weather.csv", model=model, particles=60, runs=2, out=out)
        medians = fit.summary().set_index("parameter")["median"].to_dict()
        figures[model] = {"r_hat": fit.diagnostics.r_hat, "ess": fit.diagnostics.ess, "medians": medians}
    (HERE / "fits" / "figures.json").write_text(json.dumps(figures, indent=1) + "\n")
    lines = {*python_surface(vb.__all__), *flags()}
    for at, label in enumerate(COMMANDS):
        (scratch / str(at)).mkdir()
        lines |= set(outputs(label, scratch / str(at)))
    (HERE / "surface.txt").write_text("".join(f"{line}\n" for line in sorted(lines)), "utf-8")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        _record(Path(scratch))
