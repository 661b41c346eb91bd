"""What MkDocs does to make a site of pages that also read well as plain Markdown in the repository.

It runs the tutorials, fills in the reference pages, points links at the site's copies of files that lie
outside ``docs``, and turns equations into MathML, which browsers draw without a script or a network.
"""

import html
import posixpath
import re
from pathlib import Path

import offline_search
import reference
import tutorials
from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[2]
_GENERATED = re.compile(r"<!-- generated: (\w+) -->")
_LINK = re.compile(r"(?<=\]\()(?!\w+:|#)[^)#]+")
_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
# mkdocstrings gives parameters that share a description the first one's default. The signature is right.
_REPEATED_DEFAULT = re.compile(r", default:\s*<code>.*?</code>", re.DOTALL)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add to the site the tutorials, with their output and pictures, and the script for offline search."""
    generated = tutorials.run_all(ROOT) | {offline_search.PATH: offline_search.script()}
    for path, content in generated.items():
        files.append(File.generated(config, path, content=content))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Fill in a page's generated part, and rewrite those of its links that leave ``docs``."""
    folder_in_site = posixpath.dirname(page.file.src_uri)
    folder_in_repository = "notebooks" if folder_in_site == tutorials.FOLDER else f"docs/{folder_in_site}"

    def link_in_site(link: re.Match[str]) -> str:
        """Give the target of a relative link, as seen from this page in the site."""
        target = posixpath.normpath(posixpath.join(folder_in_repository, link[0]))
        return posixpath.relpath(_path_in_site(target), folder_in_site or ".")

    markdown = _LINK.sub(link_in_site, markdown)
    return _GENERATED.sub(lambda marker: reference.PARTS[marker[1]](), markdown)


def on_page_content(content: str, **_: object) -> str:
    """Replace the LaTeX of each equation in a page's HTML by MathML, and drop repeated defaults."""

    def as_mathml(equation: re.Match[str]) -> str:
        """Convert one equation, which is displayed on a line of its own if it stands in a ``div``."""
        tag = equation[1]
        mathml = convert(html.unescape(equation[2]), display="block" if tag == "div" else "inline")
        return f'<{tag} class="equation">{mathml}</{tag}>'

    return _EQUATION.sub(as_mathml, _REPEATED_DEFAULT.sub("", content))


def _path_in_site(path: str) -> str:
    """Give the page, relative to the site's root, that shows the file at a `path` in the repository."""
    folder, _, name = path.partition("/")
    if folder == "notebooks":
        return f"{tutorials.FOLDER}/{Path(name).stem}.md"
    if folder in ("data", "models") and name.endswith(".toml"):
        return f"reference/shipped-files.md#{name.replace('.', '')}"
    if folder == "docs":
        return name
    raise ValueError(f"The site has no page for {path}. Name the file in the text, without a link.")
