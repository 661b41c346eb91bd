import functools
import logging
import os
from pathlib import Path

import numpy as np
import pytest

import vivax_bayes as vb
from tests.conjugate import CONSTANT_RATE
from vivax_bayes.cli import main
from vivax_bayes.series.periods import Periods

ROOT = Path(__file__).parent.parent
# Whichever test first calls a kernel would be told that it is being compiled.
logging.getLogger("vivax_bayes").addFilter(
    lambda record: not record.getMessage().startswith(("First use:", "Compiling "))
)


@pytest.fixture(scope="session")
def real_data():
    folder = Path(os.environ.get("VIVAX_BAYES_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the real data is not at hand: set VIVAX_BAYES_TEST_DATA to its folder")
    return folder


@pytest.fixture
def command(capsys):
    """Run the command in this process, giving its exit status, standard output and standard error."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def example():
    """The shipped synthetic cases and weather."""
    data = ROOT / "data"
    return vb.read_cases(data / "synthetic_cases.csv"), vb.read_weather(data / "synthetic_weather.csv")


@pytest.fixture(scope="session")
def fitted(example, tmp_path_factory):
    """``fitted(model)`` is the path of a small fit to the example's 2018-2021, made once."""
    folder = tmp_path_factory.mktemp("fits")

    @functools.cache
    def path(model="dde-negbin", method="smc"):
        out = folder / f"{model}-{method}.nc"
        size = {"particles": 400, "runs": 2, "budget": 60_000}
        vb.fit(*example, model=model, method=method, years="2018-2021", out=out, **size)
        return out

    return path


@pytest.fixture
def conjugate(tmp_path):
    """Counts with some weeks missing, and the conjugate model's file."""
    (tmp_path / "rate.toml").write_text(CONSTANT_RATE)
    counts = np.random.default_rng(0).poisson(7, 60).astype(float)
    counts[[3, 20, 21]] = np.nan
    return vb.Cases(Periods(np.datetime64("2014-01-05"), 60), counts), tmp_path / "rate.toml"
