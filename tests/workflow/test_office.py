"""A folder on an office PC: two commands at once, typing slips, and files that Windows will not let go."""

import errno
import itertools
import logging
import os
import shutil
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import vivax_bayes as vb
from vivax_bayes import _refusals, _transaction
from vivax_bayes._locking import LOCK_FILE
from vivax_bayes.surveillance.cases import options
from vivax_bayes.surveillance.late import downloads
from vivax_bayes.workflow import publishing, refreshing

INPUTS = Path(__file__).with_name("inputs")
NEW_WEEK = {"cases": INPUTS / "update_base_new.csv", "as_of": "2023-07-23"}
FILE_EVENTS = {
    "open",
    "os.rename",
    "os.remove",
    "os.mkdir",
    "os.rmdir",
    "os.listdir",
    "os.scandir",
    "os.chmod",
}
# What Python raises for Windows' ERROR_SHARING_VIOLATION, ERROR_ACCESS_DENIED, ERROR_DISK_FULL and
# ERROR_CLOUD_FILE_PROVIDER_NOT_RUNNING. Only the first two are worth another try.
WINDOWS_ERRORS = {32: errno.EACCES, 5: errno.EACCES, 112: errno.ENOSPC, 362: errno.EINVAL}
_saboteurs = []


def _audit(event, arguments):
    if _saboteurs and event in FILE_EVENTS and isinstance(arguments[0], str | os.PathLike):
        _saboteurs[0](event, arguments)


sys.addaudithook(_audit)


@contextmanager
def failing(parent, step, code, lasting):
    """Make one file operation under `parent` fail: once, or whenever it is tried. Yields what it hit."""
    hit = []
    steps = itertools.count()

    def sabotage(event, arguments):
        operation = (event, os.fspath(arguments[0]))
        if not operation[1].startswith(str(parent)):
            return
        if next(steps) == step or (lasting and operation in hit):
            hit.append(operation)
            target = arguments[1] if event == "os.rename" else None
            error = OSError(WINDOWS_ERRORS[code], f"Windows error {code}", operation[1], None, target)
            error.winerror = code
            raise error

    _saboteurs.append(sabotage)
    try:
        yield hit
    finally:
        _saboteurs.clear()


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original") / "out"
    cases = vb.read_cases(INPUTS / "update_base_old.csv", as_of="2023-07-16")
    vb.run(cases, models=["harmonic"], particles=60, runs=2, out=folder)
    return folder


@pytest.fixture
def folder(original, tmp_path, monkeypatch):
    monkeypatch.setattr(publishing, "render_report", lambda results, _: f"{results.season.total:.0f}")
    monkeypatch.setattr(_refusals, "_PAUSES", (0, 0))
    return shutil.copytree(original, tmp_path / "out")


@pytest.fixture
def as_on_windows(monkeypatch):
    """Windows cannot exchange two folders, so it stages files inside the folder and uses the journal."""
    monkeypatch.setattr(_transaction, "_is_mount", lambda _: True)


def visible(folder):
    files = {path.relative_to(folder): path for path in folder.rglob("*") if path.is_file()}
    return {name: path.read_bytes() for name, path in files.items() if "/." not in f"/{name.as_posix()}"}


def remember_first_result(monkeypatch, module, name):
    function = getattr(module, name)
    results = []

    def remembered(*arguments, **keywords):
        if not results:
            results.append(function(*arguments, **keywords))
        return results[0]

    monkeypatch.setattr(module, name, remembered)


@pytest.mark.parametrize(
    ("code", "lasting"),
    [(32, False), (5, True), pytest.param(112, False, marks=pytest.mark.slow)],
    ids=["a scanner", "an open or read-only file", "a full disk"],
)
def test_whichever_file_operation_fails_the_folder_is_wholly_old_or_new_and_the_next_update_works(
    original, folder, as_on_windows, monkeypatch, code, lasting
):
    # The numbers are worked out once. Every read and write of the folder still happens each time.
    remember_first_result(monkeypatch, refreshing, "_update_rivals")
    remember_first_result(monkeypatch, refreshing, "analyse")
    remember_first_result(monkeypatch, refreshing.updating, "describe_update")
    old = visible(folder)
    vb.refresh(folder, **NEW_WEEK)
    new = visible(folder)
    outcomes = []
    for step in itertools.count():
        shutil.rmtree(folder)
        shutil.copytree(original, folder)
        succeeded = True
        with failing(folder.parent, step, code, lasting) as hit:
            try:
                vb.refresh(folder, **NEW_WEEK)
            except vb.InputError as error:
                succeeded = False
                assert code != 32, hit
                assert str(folder) in str(error) and "damaged" not in str(error), hit
        if not hit:
            break
        vb.load_fit(folder / "harmonic.nc")  # any reader finishes what was begun
        assert visible(folder) in ([new] if succeeded else [old, new]), hit
        outcomes.append((succeeded, visible(folder) == new))
        if not succeeded or any(path.name != LOCK_FILE for path in folder.glob(".*")):
            vb.refresh(folder, **NEW_WEEK)
            assert visible(folder) == new, hit
    assert len(outcomes) > 50
    if code == 32:
        assert set(outcomes) == {(True, True)}
    else:
        assert set(outcomes) == {(True, True), (False, True), (False, False)}


def test_a_file_open_in_excel_is_named_and_no_reader_takes_last_weeks_results(
    folder, as_on_windows, monkeypatch, command, tmp_path
):
    def held_by_excel(source, target, replace=os.replace):
        if Path(target) == folder / "forecast.csv":
            raise PermissionError(errno.EACCES, "Access is denied", source, None, target)
        replace(source, target)

    hub = ("--hub", tmp_path / "hub", "--team", "T", "--location", "KR")
    with monkeypatch.context() as excel:
        excel.setattr(os, "replace", held_by_excel)
        for words in (
            ("update", folder, NEW_WEEK["cases"], "--as-of", NEW_WEEK["as_of"]),
            ("forecast", folder, *hub),
            ("bulletin", folder, "--out", tmp_path / "bulletin.html"),
            ("summary", folder / "harmonic.nc"),
        ):
            status, _, err = command(*words)
            assert (status, "forecast.csv" in err, "close it" in err) == (2, True, True), words
    assert command("forecast", folder, *hub)[0] == 0
    assert [path.name for path in tmp_path.glob("hub/T-*/*.csv")] == ["2023-07-29-T-harmonic.csv"]


def test_a_journal_that_cannot_be_deleted_blocks_no_later_update(folder, as_on_windows, monkeypatch):
    monkeypatch.setattr(shutil, "rmtree", lambda *_, **__: None)
    vb.refresh(folder, **NEW_WEEK)
    vb.refresh(folder, pd.DataFrame({"date": ["2023-07-23"], "cases": [33]}), as_of="2023-07-30")
    assert vb.load_fit(folder / "fit.nc").cases.counts[-1] == 33
    assert len(list(folder.glob(".vivax-bayes-journal*"))) == 2


def test_a_second_update_waits_for_the_first_and_no_count_is_lost(folder, monkeypatch, caplog):
    revision = pd.DataFrame({"date": ["2023-06-25"], "cases": [35]})
    second = threading.Thread(target=vb.refresh, args=(folder, revision), kwargs={"as_of": "2023-07-23"})
    analyse = refreshing.analyse

    def start_the_second_meanwhile(*arguments, **keywords):
        if second.ident is None:
            second.start()
            while second.is_alive() and "Waiting for it" not in caplog.text:
                second.join(0.01)
        return analyse(*arguments, **keywords)

    caplog.set_level(logging.INFO, "vivax_bayes")
    monkeypatch.setattr(refreshing, "analyse", start_the_second_meanwhile)
    vb.refresh(folder, **NEW_WEEK)
    second.join()
    counts = vb.load_fit(folder / "fit.nc").cases.to_frame().set_index("date")["cases"]
    assert (counts["2023-06-25"], counts.index[-1]) == (35, pd.Timestamp("2023-07-16"))


def test_an_update_of_one_file_does_not_write_over_another_commands(folder, monkeypatch):
    path = folder / "fit.nc"
    update_fit = refreshing.updating.update_fit

    def meanwhile(*arguments):
        os.utime(path, ns=(0, 0))
        return update_fit(*arguments)

    monkeypatch.setattr(refreshing.updating, "update_fit", meanwhile)
    with pytest.raises(vb.InputError, match="Another command changed"):
        vb.update(path, **NEW_WEEK, out=path)


def test_a_mistyped_count_is_named_and_needs_accepting(folder, command):
    before = visible(folder)
    words = ("update", folder, INPUTS / "update_typo.csv", "--as-of", "2023-07-23")
    status, _, err = command(*words)
    assert (status, visible(folder)) == (2, before)
    assert "the week of 2023-06-25 from 31 to 310" in err and "--accept-changes" in err
    assert command(*words, "--accept-changes")[0] == 0
    assert command("update", folder, NEW_WEEK["cases"], "--as-of", "2023-07-23")[0] == 0  # the correction


def test_a_day_in_the_future_is_refused_and_one_that_was_stored_locks_nothing(folder, command, monkeypatch):
    future = np.datetime64("today") + 2
    status, _, err = command("update", folder, NEW_WEEK["cases"], "--as-of", future)
    assert (status, "is in the future" in err) == (2, True)
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(options, "is_in_the_future", lambda _: False)
        earlier_release.setattr(downloads, "is_in_the_future", lambda days: np.zeros(days.shape, bool))
        vb.refresh(folder, NEW_WEEK["cases"], as_of=str(future))
    vb.refresh(folder, **NEW_WEEK)
    assert str(vb.load_fit(folder / "fit.nc").cases.as_of) == "2023-07-23"
    assert pd.read_csv(folder / "history" / "downloads.csv")["as_of"].max() == "2023-07-23"


@pytest.mark.slow
def test_nothing_warns_that_there_is_no_compiler(tmp_path):
    words = [
        "fit",
        INPUTS / "update_base_old.csv",
        "--model",
        "harmonic",
        "--particles",
        "60",
        "--out",
        "f.nc",
    ]
    environment = os.environ | {"PATH": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-m", "vivax_bayes", *words], cwd=tmp_path, env=environment, capture_output=True
    )
    assert (done.returncode, b"g++" in done.stderr) == (0, False)
