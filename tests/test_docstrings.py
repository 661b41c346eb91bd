"""Docstrings are the reference, so each public function's gives every parameter and what comes back."""

import doctest
import inspect
import re

import pytest

import vivax_bayes as vb


def section(text, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n-{{3,}}\n|\Z)", text, re.DOTALL | re.MULTILINE)
    return found[1] if found else ""


@pytest.mark.parametrize("name", vb.__all__)
def test_a_function_gives_its_parameters_its_result_and_an_example(name):
    function = getattr(vb, name)
    text = inspect.getdoc(function)
    assert text
    if inspect.isfunction(function):
        headings = re.findall(r"^\S[^:\n]*", section(text, "Parameters"), re.MULTILINE)
        named = set(re.findall(r"\w+", " ".join(headings)))
        assert named == set(inspect.signature(function).parameters)
        assert section(text, "Returns").strip()
        assert ">>>" in section(text, "Examples")


@pytest.mark.slow
@pytest.mark.parametrize("name", vb.__all__)
def test_an_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(getattr(vb, name), name, extraglobs={"vb": vb}):
        assert not runner.run(example).failed
