"""What every command gets from the entry point: any code page, clean text, and clear ends."""

import io
import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

import vivax_bayes as vb
from tests.conftest import ROOT
from vivax_bayes._errors import log, warn
from vivax_bayes.cli import main
from vivax_bayes.cli.app import app
from vivax_bayes.inference.samplers.progress import progress_bar

CODE_PAGES = ["cp949", "cp1252", "ascii"]
AWKWARD = "파주 – β \x1b[2J\x07\x9b"


@pytest.fixture
def piped(monkeypatch):
    """Run the command with strict streams in a code page, giving its status and their bytes."""

    def run(encoding, *arguments):
        out, err = (io.TextIOWrapper(io.BytesIO(), encoding, write_through=True) for _ in range(2))
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", out)
            patch.setattr(sys, "stderr", err)
            status = main([str(argument) for argument in arguments])
        assert out.errors == "strict"
        return status, out.buffer.getvalue(), err.buffer.getvalue()

    return run


def listing(monkeypatch, work):
    """Make `models` do some other work first."""

    def list_models():
        work()
        return {"mine": AWKWARD}

    monkeypatch.setitem(vars(vb), "list_models", list_models)


@pytest.mark.parametrize("encoding", [*CODE_PAGES, "utf-8"])
def test_tables_logs_warnings_and_bars_take_any_text(piped, monkeypatch, encoding):
    def speak():
        print(AWKWARD)
        log.info("%s", AWKWARD)
        warn(AWKWARD)
        with progress_bar("파주 – bar") as report:
            report(0.5, "β = 0.5")

    listing(monkeypatch, speak)
    status, out, err = piped(encoding, "models")
    assert status == 0
    for text in (out.decode(encoding), err.decode(encoding)):
        assert text.count("\\u001b[2J\\u0007\\u009b") == 2
        assert text.replace("\n", "").isprintable()
    assert b"bar" in err


@pytest.mark.parametrize("encoding", CODE_PAGES)
def test_json_loses_nothing(piped, monkeypatch, encoding):
    listing(monkeypatch, lambda: None)
    assert json.loads(piped(encoding, "models", "--json")[1]) == [{"model": "mine", "description": AWKWARD}]


@pytest.mark.parametrize("arguments", [("models", AWKWARD), ("models", f"--{AWKWARD}"), (AWKWARD,)])
def test_an_error_shows_what_was_typed_harmlessly(piped, arguments):
    status, _, err = piped("cp1252", *arguments)
    assert (status, b"\\u001b" in err, b"\x1b" in err) == (2, True, False)


@pytest.mark.parametrize("name", [name for name in app if not name.startswith("-")])
def test_help_needs_only_ascii(piped, name):
    status, out, _ = piped("ascii", name, "--help")
    assert (status, b"Usage" in out, b"\\u" in out) == (0, True, False)


def test_a_real_pipe_in_another_code_page(tmp_path):
    (tmp_path / "파주–.csv").write_text("date,cases\n2018-07-01,4\n2018-07-08,1\n")
    done = subprocess.run(
        [sys.executable, "-m", "vivax_bayes", "data", "check", tmp_path / "파주–.csv"],
        cwd=ROOT,
        env=os.environ | {"PYTHONIOENCODING": "cp949"},
        capture_output=True,
    )
    assert (done.returncode, "파주-.csv" in done.stdout.decode("cp949")) == (0, True), done.stderr


def test_a_model_is_written_as_it_is_printed(piped, command, tmp_path):
    assert piped("cp949", "models", "renewal", "--out", tmp_path / "내 것.toml")[:2] == (0, b"")
    shipped = (ROOT / "models/renewal.toml").read_bytes()
    assert (tmp_path / "내 것.toml").read_bytes() == piped("cp949", "models", "renewal")[1] == shipped
    status, _, err = command("models", "--out", tmp_path / "other.toml")
    assert (status, "Name it" in err) == (2, True)


def interrupt_inside_compiled_code():
    raise SystemError("returned a result with an exception set") from KeyboardInterrupt()


@pytest.mark.parametrize("work", [lambda: signal.raise_signal(signal.SIGINT), interrupt_inside_compiled_code])
def test_ctrl_c_says_how_to_resume(command, monkeypatch, work):
    listing(monkeypatch, work)
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        status, _, err = command("models")
    finally:
        signal.signal(signal.SIGINT, inherited)
    assert (status, "same command again to resume" in err) == (130, True)


@pytest.mark.parametrize("size", [2**57, 2**62, 10**30])
def test_running_out_of_memory_is_one_message(command, monkeypatch, size):
    listing(monkeypatch, lambda: np.empty(size))
    status, _, err = command("models")
    assert (status, err.count("\n"), "out of memory" in err) == (2, 1, True)


def test_a_fault_of_our_own_keeps_its_traceback(command, monkeypatch):
    listing(monkeypatch, lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        command("models")
