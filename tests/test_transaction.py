import itertools
import os
import signal
import subprocess
import sys

import pytest

import vivax_bayes as vb
from vivax_bayes import _transaction as transaction

USERS = {"notes.txt": "mine", "drafts/memo.txt": "mine too"}
OLD = {"a": "old", "b": "old", "stale": "old", "history/c": "old"} | USERS
NEW = {"a": "new", "b": "new", "fresh": "new", "history/c": "new"} | USERS
# Dies before the given step that changes the disk.
KILLED = """
import os, pathlib, sys
from vivax_bayes import _transaction as transaction
def count(event, arguments, left=[int(sys.argv[2])]):
    if event in ("os.rename", "os.link", "os.remove", "os.mkdir", "os.rmdir", "ctypes.dlsym"):
        left[0] -= 1
        if left[0] < 0:
            os.kill(os.getpid(), 9)
if sys.argv[3] == "journal":
    transaction._MAX_LINKS = 0
sys.addaudithook(count)
with transaction.replace_files(pathlib.Path(sys.argv[1]), ["stale", "a"]) as new:
    (new / "history").mkdir()
    for name in ("a", "b", "fresh", "history/c"):
        (new / name).write_text("new")
"""


def filled(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def contents(folder):
    return {p.relative_to(folder).as_posix(): p.read_text() for p in folder.rglob("*") if p.is_file()}


def can_exchange(folder):
    try:
        transaction._exchange(*(filled(folder / name, {"x": ""}) for name in "ab"))
    except (OSError, AttributeError, TypeError):
        return False
    return True


@pytest.mark.skipif(os.name == "nt", reason="needs SIGKILL")
@pytest.mark.parametrize("way", ["exchange", "journal"])
def test_a_kill_at_any_step_leaves_a_folder_wholly_old_or_wholly_new(way, tmp_path):
    if way == "exchange" and not can_exchange(tmp_path / "probe"):
        pytest.skip("this file system cannot exchange two folders")
    states = []
    for step in itertools.count():
        folder = filled(tmp_path / str(step) / "out", OLD)
        identity = folder.stat().st_ino
        status = subprocess.run([sys.executable, "-c", KILLED, folder, str(step), way]).returncode
        if way == "journal":
            transaction.finish_replacement(folder)
        states.append([OLD, NEW].index(contents(folder)))
        if status != -signal.SIGKILL:
            break
        with transaction.replace_files(folder):
            pass
        assert (os.listdir(folder.parent), contents(folder)) == (["out"], [OLD, NEW][states[-1]])  # noqa: PTH208
    assert (status, folder.stat().st_ino) == (0, identity)
    assert states == sorted(states)
    assert min(states.count(0), states.count(1)) > 3


def test_a_failure_while_writing_changes_nothing(tmp_path):
    folder = filled(tmp_path / "out", OLD)
    with pytest.raises(vb.InputError, match="No space"), transaction.replace_files(folder, ["stale"]) as new:
        (new / "a").write_text("new")
        raise OSError(28, "No space left on device")
    assert (contents(folder), list(tmp_path.iterdir())) == (OLD, [folder])


def test_a_file_that_is_open_elsewhere_is_named_and_replaced_next_time(tmp_path, monkeypatch):
    def locked(source, target, replace=os.replace):
        if target.name == "b":
            raise PermissionError(13, "Permission denied", source, None, target)
        replace(source, target)

    folder = filled(tmp_path / "out", OLD)
    monkeypatch.setattr(transaction, "_MAX_LINKS", 0)
    with monkeypatch.context() as excel:
        excel.setattr(os, "replace", locked)
        with (
            pytest.raises(vb.InputError, match=r"out.b: .* close it"),
            transaction.replace_files(folder, ["stale"]) as new,
        ):
            filled(new, {name: text for name, text in NEW.items() if text == "new"})
    transaction.finish_replacement(folder)
    assert contents(folder) == NEW


def test_the_current_folder_stays_current(tmp_path, monkeypatch):
    monkeypatch.chdir(filled(tmp_path / "out", OLD))
    here = type(tmp_path)()
    with transaction.replace_files(here) as new:
        (new / "a").write_text("new")
    assert contents(here) == OLD | {"a": "new"}
