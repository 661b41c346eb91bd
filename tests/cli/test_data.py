import hashlib
import json
import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

import vivax_bayes as vb
from vivax_bayes.surveillance import dataset

CASES = "year,week,region,cases\n2018,27,A,4\n2018,27,B,1\n2018,29,A,0\n2018,29,B,2\n"
WEATHER = "지점,일시,평균기온\n108,2018-07-01,20\n108,2018-07-03,23\n99,2018-07-01,10\n99,2018-07-03,13\n"


@pytest.fixture
def check(command, tmp_path):
    def run(text, *flags):
        (tmp_path / "in.csv").write_text(text, encoding="utf-8")
        return command("data", "check", tmp_path / "in.csv", *flags)

    return run


def test_csv_is_the_clean_series_and_reads_back(check):
    status, out, err = check(CASES, "--csv", "--region", "A")
    assert (status, out) == (0, "date,cases\n2018-07-01,4\n2018-07-08,\n2018-07-15,0\n")
    assert "KDCA" in err
    assert check(out, "--csv")[1] == out


def test_weather_is_told_by_its_headings_and_takes_either_flag(check):
    expected = "date,temperature\n2018-07-01,20.0\n2018-07-02,21.5\n2018-07-03,23.0\n"
    assert check(WEATHER, "--csv", "--station", "108")[1] == expected
    assert check(WEATHER, "--csv", "--region", "108")[1] == expected
    assert check(expected.replace("temperature", "x"), "--csv", "--kind", "weather")[1] == expected


def test_cases_given_with_weather_are_told_to_go_alone(check, tmp_path):
    (tmp_path / "weather.csv").write_text(WEATHER, encoding="utf-8")
    status, _, err = check(CASES, "--weather", tmp_path / "weather.csv")
    assert (status, "Check a file of cases by itself" in err) == (2, True)


def test_the_overview_shows_what_was_understood_and_assumed(check):
    status, out, err = check("# SYNTHETIC\n" + CASES)
    assert status == 0
    assert "by week, from 2018-07-01 to 2018-07-21: 3 weeks, 1 of them missing" in out
    assert "SYNTHETIC" in out and "KDCA" in out and "'A', 'B' were summed" in out
    assert "single season" in err and "KDCA" not in err


def test_json(check):
    result = json.loads(check(CASES, "--json")[1])
    assert result["years"] == [{"year": 2018, "periods": 3, "missing": 1, "cases": 7, "peak": 5}]
    assert {"calendar", "missing"} <= {note["kind"] for note in result["notes"]}
    assert json.loads(check(WEATHER, "--json")[1])["years"][0]["mean"] == 16.5


def test_bad_input_is_one_message(check):
    status, out, err = check(CASES.replace(",4", ",-4"))
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert "in.csv, row 2" in err


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A loopback server of made-up files whose hashes stand in for the published ones."""
    folder = tmp_path / "mirror"
    folder.mkdir()
    for role, file in dataset.FILES.items():
        content = f"{file.header}\n2018-07-04,1\n2018-07-11,2\n".encode()
        (folder / file.name).write_bytes(content)
        monkeypatch.setitem(dataset.FILES, role, replace(file, sha256=hashlib.sha256(content).hexdigest()))
    with HTTPServer(("127.0.0.1", 0), partial(Quiet, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        server.folder = folder
        server.url = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("VIVAX_BAYES_BASE_URL", server.url)
        monkeypatch.setenv("VIVAX_BAYES_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server
        server.shutdown()


def stop(server):
    server.shutdown()
    server.server_close()


def test_fetch_downloads_credits_and_then_works_offline(command, mirror, tmp_path):
    status, out, err = command("data", "fetch", "--json")
    assert (status, "CC BY 4.0" in err) == (0, True)
    stop(mirror)
    paths = vb.fetch_dataset()
    assert json.loads(out) == {role: str(path) for role, path in paths.items()}
    assert paths["cases"] == tmp_path / "cache/korea/malaria_kdca.csv"
    assert vb.read_cases(paths["cases"].rename(tmp_path / "renamed.csv")).credit == dataset.CREDIT


def test_a_damaged_cache_is_mended_but_a_users_file_is_not_overwritten(command, mirror, tmp_path):
    vb.fetch_dataset()["cases"].write_text("cut")
    assert vb.fetch_dataset()["cases"].read_text().startswith("date,N")
    (tmp_path / "malaria_kdca.csv").write_text("mine")
    status, _, err = command("data", "fetch", "--base-url", mirror.url, "--out", tmp_path)
    assert (status, "Move it away" in err, (tmp_path / "malaria_kdca.csv").read_text()) == (2, True, "mine")


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (stop, "could not be reached"),
        (lambda server: (server.folder / "malaria_kdca.csv").unlink(), "answered 404"),
        (lambda server: (server.folder / "malaria_kdca.csv").write_text("other"), "SHA-256"),
    ],
)
def test_a_failed_fetch_says_what_to_download_and_where_to_put_it(command, mirror, tmp_path, fault, cause):
    fault(mirror)
    status, _, err = command("data", "fetch", "--base-url", mirror.url, "--out", tmp_path / "out")
    assert status == 2
    assert all(
        part in err for part in (cause, "temperature_daily.csv", dataset.BASE_URL, str(tmp_path / "out"))
    )
    assert not list((tmp_path / "out").iterdir())


def test_an_unknown_data_set(mirror):
    with pytest.raises(vb.InputError, match="Did you mean 'korea'"):
        vb.fetch_dataset("corea")
