"""The reference pages' contents, taken from the code and the shipped files so that they cannot go stale."""

import re
from pathlib import Path

import vivax_bayes as vb
from vivax_bayes.cli.app import app

ROOT = Path(__file__).parents[2]


def command_line() -> str:
    """Give every command with its flags, as ``--help`` describes them, in Markdown."""
    text = app.generate_docs("markdown")
    text = text[text.index("\n**") :]  # the site has a title and a table of contents of its own
    return re.sub(r" \*\[default: (False|\(\)|\\\[\\\])\]\*", "", text)


def python() -> str:
    """Give mkdocstrings a directive for each public name: the functions first, then the classes."""
    names = sorted(vb.__all__, key=lambda name: (name[0].isupper(), name.startswith("plot_"), name))
    return "\n\n".join(f"::: {getattr(vb, name).__module__}.{name}" for name in names)


def shipped_files() -> str:
    """Give each TOML file that ships with the package, under its name, in Markdown."""
    paths = [*sorted(ROOT.glob("data/*.toml")), *sorted(ROOT.glob("models/*.toml"))]
    return "\n\n".join(f"## {path.name}\n\n```toml\n{path.read_text('utf-8')}```" for path in paths)


# A page asks for one of these with the comment <!-- generated: NAME -->.
PARTS = {part.__name__: part for part in (command_line, python, shipped_files)}
