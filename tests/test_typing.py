"""Editors and type checkers see the public API, although it is imported lazily."""

import subprocess
import sys

import jedi

from tests.conftest import ROOT

IMPORTS_NOTHING_HEAVY = """
import sys, vivax_bayes
assert "fit" in dir(vivax_bayes) and vivax_bayes.__version__
assert not {"numpy", "numba", "pandas", "pymc"} & set(sys.modules)
"""


def test_importing_the_package_loads_no_numerical_library():
    subprocess.run([sys.executable, "-c", IMPORTS_NOTHING_HEAVY], cwd=ROOT, check=True)


def test_an_editor_knows_the_docstring_and_the_result_of_fit():
    project = jedi.Project(ROOT)
    (function,) = jedi.Script("import vivax_bayes as vb\nvb.fit", project=project).infer()
    assert "Parameters" in function.docstring()
    (result,) = jedi.Script("import vivax_bayes as vb\nx = vb.fit('c.csv')\nx", project=project).infer()
    assert result.name == "Fit"
