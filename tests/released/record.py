"""Record a release: its surface, its model files, and small stored results of SYNTHETIC counts.

Run it from outside the checkout, with the release first on the path and the tests after it:

    PYTHONPATH=RELEASE:CHECKOUT/tests/released python CHECKOUT/tests/released/record.py

It writes ``format_2``, which commit 667e600 made. For a later release, name another folder here.
"""

import json
import shutil
import tempfile
import warnings
from pathlib import Path

import surface
from surface import FORMAT_2, SMALL

import vivax_bayes as vb

RIVALS = ("dde-open", "dde-closed", "harmonic-seasons")
STORED = {
    "run": "run cases.csv --weather weather.csv --until 2020-07-04 --as-of 2020-07-05 "
    + " ".join(f"--model {model}" for model in RIVALS),
    "joint": "regions regions.csv --joint --model dde-open --years 2019-2020 --until 2020-07-04",
    "districts": "regions districts.csv --joint --years 2016-2019",
}


def record_stored_results(scratch):
    surface.write_inputs(scratch)
    for name, command in STORED.items():
        surface.run_command(f"{command} {SMALL} --out {name}", scratch)
        shutil.copytree(scratch / name, FORMAT_2 / name, dirs_exist_ok=True)


def record_models():
    (FORMAT_2 / "models").mkdir(exist_ok=True)
    for model in vb.list_models():
        (FORMAT_2 / "models" / f"{model}.toml").write_text(vb.load_model(model).text, "utf-8")


def record_figures():
    """What the release made of its own stored fits and model files."""
    figures = {}
    for model in RIVALS:
        fit = vb.load_fit(FORMAT_2 / "run" / f"{model}.nc")
        figures[model] = {
            "r_hat": fit.diagnostics.r_hat,
            "ess": fit.diagnostics.ess,
            "medians": fit.summary().set_index("parameter")["median"].to_dict(),
            "forecast": vb.forecast(fit, weeks=16).quantiles["value"].tolist(),
            "simulated": vb.simulate(FORMAT_2 / "models" / f"{model}.toml", years="2016-2018")[
                "cases"
            ].tolist(),
        }
    lines = [f"{json.dumps(model)}: {json.dumps(figures[model])}" for model in RIVALS]
    (FORMAT_2 / "figures.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record_surface(scratch):
    lines = {*surface.python_surface(vb.__all__), *surface.flags()}
    for label in surface.COMMANDS:
        (scratch / "commands" / label).mkdir(parents=True)
        lines |= set(surface.outputs(label, scratch / "commands" / label))
    (FORMAT_2 / "surface.txt").write_text("".join(f"{line}\n" for line in sorted(lines)), "utf-8")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        record_stored_results(Path(scratch))
        record_models()
        record_figures()
        record_surface(Path(scratch))
