"""Print a pin for the lowest stated version of each dependency, as a constraints file."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8"))["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["cluster"]:
    if not (floor := re.match(r"([\w.-]+)>=([\w.]+)", requirement)):
        raise SystemExit(f"pyproject.toml gives no floor for {requirement}.")
    print(f"{floor[1]}=={floor[2]}")
