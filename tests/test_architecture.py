import ast

import vivax_bayes as vb
from tests.conftest import ROOT

LAYERS = [
    "series",
    "surveillance",
    "transmission",
    "specification",
    "inference",
    "assessment",
    "forecasting",
    "economics",
    "regional",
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


def test_the_readers_build_upward():
    floors = ["cells", "formats", "tables", "cases", "weather"]
    for at, floor in enumerate(floors):
        above = tuple(f"vivax_bayes.surveillance.{name}." for name in floors[at + 1 :])
        for path in (PACKAGE / "surveillance" / floor).glob("*.py"):
            assert not [name for name in imports(path) if name.startswith(above)], path


def test_simulators_and_model_files_need_no_reader():
    for path in (*PACKAGE.glob("transmission/**/*.py"), *PACKAGE.glob("specification/*.py")):
        assert not [name for name in imports(path) if name.startswith("vivax_bayes.surveillance")], path


def test_no_two_classes_share_a_name():
    names = [
        node.name.lstrip("_")
        for path in PACKAGE.rglob("*.py")
        for node in ast.parse(path.read_text("utf-8")).body
        if isinstance(node, ast.ClassDef)
    ]
    assert {name for name in names if names.count(name) > 1} == set()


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
