"""Writing the report of some fits."""

import os
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from vivax_bayes._errors import InputError
from vivax_bayes._files import PathLike, check_writable, write_text
from vivax_bayes.inference.result import Fit, load_fits
from vivax_bayes.reporting.alerts import alerts
from vivax_bayes.reporting.findings import findings
from vivax_bayes.reporting.language import Language, Words
from vivax_bayes.reporting.page import render
from vivax_bayes.reporting.results import Results
from vivax_bayes.workflow.analysis import analyse


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """What `report` or `run` wrote, with the report's first screen in its language.

    Attributes
    ----------
    path
        The HTML page.
    fit
        The fit that leads it.
    warnings, cautions
        Sentences on why not to trust the findings, and on lesser doubts.
    findings
        The answer to each of ``season``, ``forecast``, ``comparison`` and ``economics``.
    """

    path: Path
    fit: Fit
    warnings: list[str]
    cautions: list[str]
    findings: dict[str, str]
    _text: str

    def __str__(self) -> str:
        return self._text

    __repr__ = __str__


def report(
    fits: Fit | PathLike | Sequence[Fit | PathLike],
    *,
    out: PathLike,
    lang: Language = "en",
    progress: bool = False,
) -> Report:
    """Write one self-contained HTML page on any fits.

    Parameters
    ----------
    fits
        One fit or several, or their files. Those to the same counts as the first are compared.
    out
        The page to write.
    lang
        ``"en"`` or ``"ko"``.
    progress
        Whether to draw a progress bar on standard error.
    """
    words = Words(lang)
    if Path(out).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out} is not a name for a web page. Give one that ends in .html.")
    check_writable(out)
    given = [fits] if isinstance(fits, Fit | str | os.PathLike) else list(fits)
    loaded = load_fits(given)
    files = [f"{each.model.name}.nc" if isinstance(each, Fit) else str(each) for each in given]
    command = shlex.join(["vivax-bayes", "report", *files, "--out", str(out), "--lang", lang])
    return publish(analyse(loaded, command, progress=progress), Path(out), words)


def publish(results: Results, path: Path, words: Words) -> Report:
    """Write the page, and give back its first screen."""
    write_text(path, render(results, words))
    doubts, found = alerts(results, words), findings(results, words)
    serious, mild = ([each.text for each in doubts if each.grade == grade] for grade in ("serious", "mild"))
    lines = [f"{words(f'alert.{each.grade}')}: {each.text}" for each in doubts]
    answers = [f"{each.question}\n{each.text}" for each in found]
    text = "\n\n".join(filter(None, ["\n".join(lines), *answers]))
    return Report(path, results.lead.fit, serious, mild, {each.section: each.text for each in found}, text)
