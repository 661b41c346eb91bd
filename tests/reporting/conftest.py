import functools
import re
from dataclasses import replace
from html.parser import HTMLParser

import matplotlib
import pytest

import vivax_bayes as vb
from vivax_bayes.reporting.language import Words
from vivax_bayes.reporting.page import render_report
from vivax_bayes.workflow.analysis import analyse
from vivax_bayes.workflow.decision import analysis

matplotlib.use("agg")


@pytest.fixture(scope="session")
def results(fitted):
    """Everything in a report on four small fits to the synthetic example."""
    fits = [vb.load_fit(fitted(model)) for model in ("dde-open", "dde-closed", "harmonic-seasons", "renewal")]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(analysis, "SENSITIVITY_DRAWS", 30)
        patch.setattr(analysis, "ELIMINATION_DRAWS", 40)
        patch.setattr(analysis, "PRIOR_CHECK_DRAWS", 400)
        return analyse(fits)


@pytest.fixture(scope="session")
def page(results, tmp_path_factory):
    """``page(lang)`` is the path of that report, made once."""
    folder = tmp_path_factory.mktemp("pages")

    @functools.cache
    def path(lang):
        (folder / f"{lang}.html").write_text(render_report(results, Words(lang)), encoding="utf-8")
        return folder / f"{lang}.html"

    return path


def relabelled(item, **changes):
    """An assessed fit whose counts have another source, other notes or another synthetic mark."""
    tree = item.fit.datatree.copy(deep=True)
    tree["constant_data"]["counts"].attrs.update(changes)
    return replace(item, fit=vb.Fit(tree))


class Parsed(HTMLParser):
    """A page's `tags`, as names and attributes, and its `text`."""

    def __init__(self, html):
        super().__init__()
        self.tags = []
        self.text = ""
        self.feed(re.sub("<style>.*?</style>", "", html, flags=re.DOTALL))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += f" {data}"
