"""Whether a folder's decision stays the same while July to October 2023 come in, a week at a time.

It exits 1 if the answers on rapid tests or elimination, or any figure of the projection, change.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from common import files, timed

import vivax_bayes as vb

SATURDAYS = np.arange("2023-07-01", "2023-11-01", 7, dtype="datetime64[D]")


def decision_in(report: "vb.Report") -> tuple[str, str, bytes]:
    """Return a report's two answers that are decisions, and the projection that lies beside it."""
    projection = (report.path.parent / "projection.csv").read_bytes()
    return report.findings["economics"], report.findings["elimination"], projection


def main(folder: Path) -> int:
    cases, weather = files()
    first, *later = map(str, SATURDAYS)
    decision = decision_in(vb.run(vb.read_cases(cases, until=first), weather, out=folder))
    changes = 0
    for day in later:
        seconds, done = timed(lambda day=day: vb.refresh(folder, cases, weather, until=day))
        has_changed = decision_in(done.report) != decision
        changes += has_changed
        state = "CHANGED" if has_changed else "the same"
        print(f"{day}, {seconds:.0f} s: the decision is {state}. {done.report.findings['forecast'][:80]}")
        print(*done.report.warnings, *done.refitted.items(), flush=True)
    return int(changes > 0)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch)))
