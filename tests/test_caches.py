import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.conftest import ROOT
from vivax_bayes._caches import redirect_unwritable_caches

pytestmark = pytest.mark.skipif(os.name != "posix", reason="Windows always has a folder for caches")
PLACES = ("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR", "NUMBA_CACHE_DIR", "PYTENSOR_FLAGS")
USE_EVERY_CACHE = """
import vivax_bayes.cli, vivax_bayes.inference._pymc, arviz, matplotlib.figure, pooch, pytensor
pytensor.config.compiledir  # made on first use
pooch.os_cache("vivax-bayes").mkdir(parents=True)
raise SystemExit(vivax_bayes.cli.main(["models"]))
"""


@pytest.fixture
def homeless(tmp_path, monkeypatch):
    """A home that not even root can write, since it lies under a file. Gives the lasting fallback."""
    (tmp_path / "file").touch()
    kept = {name: value for name, value in os.environ.items() if name not in (*PLACES, "VIVAX_BAYES_CACHE")}
    monkeypatch.setattr(os, "environ", kept | {"HOME": str(tmp_path / "file/home"), "TMPDIR": str(tmp_path)})
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / f"vivax-bayes-{os.getuid()}"


def test_a_read_only_install_with_no_home_works(homeless, tmp_path):
    site = tmp_path / "site"
    for folder in ("vivax_bayes", "models"):
        shutil.copytree(ROOT / folder, site / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for package in list(site.rglob("__init__.py")):
        package.with_name("__pycache__").touch()
    done = subprocess.run(
        [sys.executable, "-c", USE_EVERY_CACHE], cwd=site, env=os.environ, capture_output=True, text=True
    )
    assert (done.returncode, "renewal" in done.stdout) == (0, True), done.stderr
    assert "MPLCONFIGDIR" not in done.stderr
    assert {"matplotlib", "pytensor", "vivax-bayes"} <= {path.name for path in homeless.iterdir()}
    assert homeless.stat().st_mode & 0o777 == 0o700


def test_a_writable_home_is_left_alone(homeless, tmp_path):
    os.environ["HOME"] = str(tmp_path)
    redirect_unwritable_caches()
    assert not set(PLACES) & set(os.environ)
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_the_users_own_places_stand(homeless, tmp_path):
    os.environ |= {"MPLCONFIGDIR": "mine", "PYTENSOR_FLAGS": "cxx=", "VIVAX_BAYES_CACHE": str(tmp_path / "c")}
    redirect_unwritable_caches()
    assert os.environ["MPLCONFIGDIR"] == "mine"
    assert os.environ["PYTENSOR_FLAGS"] == f'cxx=,base_compiledir="{tmp_path}/c/pytensor"'


@pytest.mark.parametrize("kind", ["open to all", "link"])
def test_a_folder_that_others_could_write_is_not_used(homeless, tmp_path, kind):
    if kind == "link":
        homeless.symlink_to(tmp_path)
    else:
        homeless.mkdir()
        homeless.chmod(0o777)
    redirect_unwritable_caches()
    chosen = Path(os.environ["XDG_CACHE_HOME"])
    assert (chosen != homeless, chosen.stat().st_mode & 0o777) == (True, 0o700)
