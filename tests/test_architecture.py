import ast

import vivax_bayes as vb
from tests.conftest import ROOT

LAYERS = [
    "surveillance",
    "transmission",
    "inference",
    "assessment",
    "economics",
    "reporting",
    "workflow",
    "cli",
]
PACKAGE = ROOT / "vivax_bayes"


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_a_package_imports_only_from_those_before_it():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)
    for at, layer in enumerate(LAYERS[:-1]):
        later = tuple(f"vivax_bayes.{name}" for name in (*LAYERS[at + 1 :], *vb.__all__))
        for path in (PACKAGE / layer).rglob("*.py"):
            wrong = [
                name
                for name in imports(path)
                if name == "vivax_bayes" or ".".join(name.split(".")[:2]) in later
            ]
            assert not wrong, f"{path} imports {wrong}"


def test_the_shared_modules_import_no_package():
    for path in PACKAGE.glob("_[a-z]*.py"):
        assert not [
            name for name in imports(path) if name.startswith(tuple(f"vivax_bayes.{x}" for x in LAYERS))
        ]


def test_one_module_imports_pymc():
    users = [
        p.name for p in PACKAGE.rglob("*.py") if any(n.startswith(("pymc", "pytensor")) for n in imports(p))
    ]
    assert users == ["_pymc.py"]


def test_every_public_name_is_documented():
    reference = (ROOT / "docs" / "commands.md").read_text("utf-8") + (ROOT / "docs" / "report.md").read_text(
        "utf-8"
    )
    for name in vb.__all__:
        assert getattr(vb, name).__doc__, name
        assert f"`{name}" in reference, name
