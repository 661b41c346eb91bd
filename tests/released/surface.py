"""All that a program can rely on, as lines of text: names, flags, JSON keys, files and columns."""

import contextlib
import dataclasses
import inspect
import io
import json
import shutil
from pathlib import Path

import pandas as pd

import vivax_bayes as vb
from vivax_bayes.cli import main
from vivax_bayes.cli.app import app

HERE = Path(__file__).resolve().parent
FORMAT_1 = HERE / "format_1"
FORMAT_2 = HERE / "format_2"
DATA = HERE.parent.parent / "data"
FORMAT_1_MODELS = ("dde-seasons", "renewal", "renewal-trend", "harmonic", "military")
SMALL = "--particles 60 --runs 2"
COMMANDS = {
    "data check cases": "data check cases.csv",
    "data check weather": "data check weather.csv",
    "models": "models",
    "models NAME": "models renewal",
    "simulate": "simulate --years 2020 --out simulated.csv",
    "fit": f"fit cases.csv --model harmonic --years 2020 {SMALL} --out fit.nc",
    "summary": "summary dde-seasons.nc",
    "check": "check dde-seasons.nc",
    "compare": "compare dde-seasons.nc harmonic.nc",
    "update": "update harmonic.nc cases.csv --out updated.nc",
    "regions": f"regions regions.csv --region north --model harmonic --years 2020 {SMALL} --out regions",
    "calibrate": "calibrate --model harmonic --years 2020 --replicates 10 --particles 60 --out ranks.csv",
    "forecast": "forecast dde-seasons.nc harmonic.nc --weeks 2 --out forecast.csv",
    "backtest": "backtest cases.csv --seasons 2020 --model harmonic --particles 60 --out backtest.csv",
    "project": "project dde-seasons.nc renewal.nc --draws 20 --out projection.csv",
    "sensitivity": "sensitivity dde-seasons.nc --draws 20 --horizon 2 --out sensitivity",
    "strategies": "strategies military.nc",
    "reproduce": "reproduce",
    "run": f"run cases.csv --years 2019-2020 {SMALL} --out out",
    "summary open": "summary run/dde-open.nc",
    "project open": "project run/dde-open.nc run/dde-closed.nc --draws 20 --out projection.csv",
    "eliminate": "eliminate run/dde-open.nc --by 2026 --draws 20 --out elimination.csv",
    "nowcast": "nowcast cases.csv --until 2020-07-04 --as-of 2020-07-05",
    "bulletin": "bulletin run --out bulletin.html",
    "report": "report harmonic.nc --out report.html",
    "forecast folder": "forecast run --weeks 2 --hub hub --team T --location KR",
    "update folder": "update run cases.csv --until 2020-07-11 --as-of 2020-07-12",
    "regions joint": f"regions regions.csv --joint --model dde-negbin --years 2020 {SMALL} --out joint",
    "regions districts": f"regions districts.csv --joint {SMALL} --out districts",
}


def python_surface(names):
    """Public names, their parameters, and the attributes of public classes and of results."""
    for name in set(names) & set(vb.__all__):
        yield f"vivax_bayes.{name}"
        public = getattr(vb, name)
        if inspect.isclass(public) and issubclass(public, Exception):
            yield from (f"{name} is a {base.__name__}" for base in public.__mro__)
            continue
        yield from _parameters(name, public)
        if inspect.isclass(public):
            yield from _attributes(name, public)
            continue
        result_type = inspect.signature(public).return_annotation
        if getattr(result_type, "__module__", "").startswith("vivax_bayes"):
            yield from _attributes(f"{name}()", result_type)


def flags(parent=app, prefix="vivax-bayes"):
    """Each command's arguments, with the words that any may be."""
    for name in parent:
        if name.startswith("-"):
            continue
        command = parent[name]
        words = f"{prefix} {name}"
        for argument in command.assemble_argument_collection() if command.default_command else ():
            if argument.name.startswith("--"):
                yield f"{words} {argument.name}"
            yield from (f"{words} {argument.name} {choice}" for choice in argument.get_choices() or ())
        yield from flags(command, words)


def outputs(label, folder):
    """One command's JSON keys, the files that it writes, and the columns of those that are CSV."""
    write_inputs(folder)
    for model in FORMAT_1_MODELS:
        shutil.copy(FORMAT_1 / "fits" / f"{model}.nc", folder)
    shutil.copytree(FORMAT_2 / "run", folder / "run")
    files_before = set(folder.rglob("*"))
    printed = run_command(f"{COMMANDS[label]} --json", folder)
    yield from (f"{label}: key {key}" for key in _keys(json.loads(printed), ""))
    for path in set(folder.rglob("*")) - files_before:
        name = path.relative_to(folder).as_posix()
        yield f"{label}: file {name}"
        if path.suffix == ".csv":
            yield from (f"{label}: column {column} of {name}" for column in pd.read_csv(path))


def run_command(words, folder):
    """Run a command in a folder, and give its standard output."""
    printed = io.StringIO()
    with contextlib.chdir(folder), contextlib.redirect_stdout(printed):
        assert main(words.split()) == 0
    return printed.getvalue()


def write_inputs(folder):
    """The example's 2018-2020, dated by Wednesdays as the open data set is, and made-up places."""
    table = pd.read_csv(DATA / "synthetic_cases.csv", comment="#", parse_dates=["date"])[:157]
    table["date"] += pd.Timedelta(days=3)
    _write_synthetic(folder / "cases.csv", table)
    regions = table.rename(columns={"cases": "north"}).assign(south=table["cases"] // 2)
    _write_synthetic(folder / "regions.csv", regions)
    counts = {"North": [40, 52, 47, 45, 61], "East": [9, 12, 8, 11, 10], "South": [1, 0, 2, 0, 3]}
    districts = pd.DataFrame({"year": range(2016, 2021), **counts})
    _write_synthetic(folder / "districts.csv", districts.melt("year", None, "region", "cases"))
    shutil.copy(DATA / "synthetic_weather.csv", folder / "weather.csv")


def _write_synthetic(path, table):
    path.write_text("# SYNTHETIC\n" + table.to_csv(index=False, lineterminator="\n"))


def _parameters(name, function):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for place, each in enumerate(parameters, start=1):
        yield f"{name} takes {each.name}"
        if each.kind < each.KEYWORD_ONLY:
            yield f"{name} takes {each.name} in place {place}"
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
