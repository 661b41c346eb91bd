from pathlib import Path

import pytest

import vivax_bayes as vb


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes to a file. In text, ` / ` ends a line."""

    def save(content, name="table.csv", encoding="utf-8"):
        path = tmp_path / name
        raw = (
            content if isinstance(content, bytes) else (content.replace(" / ", "\n") + "\n").encode(encoding)
        )
        path.write_bytes(raw)
        return path

    return save


@pytest.fixture
def cases_in(saved):
    return lambda text, **options: vb.read_cases(saved(text), **options)


@pytest.fixture
def weather_in(saved):
    return lambda text, **options: vb.read_weather(saved(text), **options)


@pytest.fixture(scope="session")
def inputs():
    """The folder of small made-up files in the layouts of public ones."""
    return Path(__file__).parent / "inputs"
