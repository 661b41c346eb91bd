import os
from pathlib import Path

import pytest

from vivax_bayes.cli import main

ROOT = Path(__file__).parent.parent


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
