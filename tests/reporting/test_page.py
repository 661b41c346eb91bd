import base64
import io
import re
import shutil
import sys

import pandas as pd
import pytest

import vivax_bayes as vb
from tests.reporting.browser import Browser
from tests.reporting.conftest import Parsed
from vivax_bayes.reporting import page as report_page
from vivax_bayes.reporting.language import Words

PHONE = (360, 740)
LAPTOP = (1366, 768)


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None or sys.platform == "win32":
        pytest.skip("this needs Chromium on PATH, and a POSIX shell to pass it its pipes")
    chromium = Browser(program, tmp_path_factory.mktemp("profile"))
    yield chromium
    chromium.close()


@pytest.fixture(scope="module")
def bad_fit_page(example, tmp_path_factory):
    """The report on too small a fit of a model that misses the counts, in regions with awkward names."""
    folder = tmp_path_factory.mktemp("troubled")
    regions = ["<script>", "x" * 50]
    counts = example[0].select("2018-2021").to_frame()
    pd.concat(counts.assign(region=name) for name in regions).to_csv(folder / "=cases.csv", index=False)
    flat = 'simulator = "harmonic"\nlikelihood = "poisson"\ndescription = "<b>No season</b>"\n'
    prior = '[priors.level]\ndistribution = "lognormal"\nmedian = 400\nsigma = 1\nreason = "=1+1"\n'
    (folder / "flat&$x$.toml").write_text(flat + prior)
    cases = vb.read_cases(folder / "=cases.csv", regions=regions)
    fit = vb.fit(cases, model=folder / "flat&$x$.toml", particles=50, runs=2)
    return vb.report(fit, out=folder / "report.html").path


def downloads(path):
    links = (
        attributes for tag, attributes in Parsed(path.read_text("utf-8")).tags if "download" in attributes
    )
    return {a["download"]: pd.read_csv(io.BytesIO(base64.b64decode(a["href"].split(",")[1]))) for a in links}


@pytest.mark.parametrize("lang", ["en", "ko"])
def test_the_page_is_whole_and_needs_nothing_else(page, lang):
    parsed = Parsed(page(lang).read_text("utf-8"))
    ids = [attributes["id"] for _, attributes in parsed.tags if "id" in attributes]
    targets = [
        value
        for _, attributes in parsed.tags
        for key, value in attributes.items()
        if key.endswith(("href", "src"))
    ]
    assert len(ids) == len(set(ids))
    assert all(target.startswith("data:") or target[1:] in ids for target in targets)
    sections = " ".join(attributes["id"] for tag, attributes in parsed.tags if tag == "section")
    assert sections == "season forecast economics outside elimination models methods"
    pictures = [attributes["aria-label"] for _, attributes in parsed.tags if attributes.get("role") == "img"]
    assert len(pictures) == sum(tag == "figure" for tag, _ in parsed.tags) >= 12
    assert all(len(words) > 30 and (lang == "ko") == bool(re.search("[가-힣]", words)) for words in pictures)
    assert not re.search(r"\b(nan|inf|None|NaT)\b|[{}]", parsed.text)
    assert str(page(lang).parent.parent) not in parsed.text


def test_every_table_downloads_unrounded_and_marked(page, results):
    tables = downloads(page("en"))
    tags = Parsed(page("en").read_text("utf-8")).tags
    assert len(tables) >= sum(tag == "table" for tag, _ in tags)
    assert all((table["synthetic"] == "yes").all() for table in tables.values())
    assert tables["estimates.csv"]["median"].tolist() == pytest.approx(results.lead.fit.summary()["median"])
    assert tables["totals.csv"]["model"].value_counts().to_dict() == {"dde-open": 2, "dde-closed": 2}


def test_a_folded_table_starts_closed(results, monkeypatch):
    def write(section, _):
        for fold in (True, False):
            section.add_table("years", [{"year": 1, "cases": 2}], pd.DataFrame(), fold=fold)

    monkeypatch.setattr(report_page, "_SECTION_WRITERS", {"season": write})
    tags = Parsed(report_page.render_report(results, Words("en"))).tags
    assert [tag for tag, attributes in tags if attributes.get("class") == "table"] == ["details", "div"]


def test_users_text_is_no_formula_in_a_download(bad_fit_page):
    tables = downloads(bad_fit_page)
    assert tables["priors.csv"]["reason"].tolist() == ["'=1+1"]
    assert tables["fits.csv"]["counts"][0].startswith("'=cases.csv")


@pytest.mark.parametrize("lang", ["en", "ko"])
def test_in_a_browser_there_is_no_error_no_request_and_no_sideways_scroll(browser, page, lang):
    browser.open(page(lang), *PHONE)
    browser.value("document.querySelectorAll('details').forEach(each => each.open = true) || 0")
    assert browser.value("document.documentElement.scrollWidth") <= PHONE[0]
    assert browser.reported("Log.entryAdded", "Runtime.exceptionThrown", "Runtime.consoleAPICalled") == []
    requests = [event["request"]["url"] for event in browser.reported("Network.requestWillBeSent")]
    assert [url for url in requests if not url.startswith("data:")] == [page(lang).as_uri()]


@pytest.mark.parametrize("lang", ["en", "ko"])
def test_the_answer_on_rapid_tests_fits_a_laptops_screen_and_the_page_is_short(browser, page, lang):
    browser.open(page(lang), *LAPTOP)
    height = "document.querySelector('{}').getBoundingClientRect().height".format
    assert browser.value(height("header svg")) > 200
    assert browser.value(height(".decision")) < LAPTOP[1] - 100
    assert browser.value(height("main")) < 6000
    assert not re.search("dde-|harmonic|renewal", browser.value("document.querySelector('.first').innerText"))


def test_in_print_the_folds_are_open_and_no_table_is_cut_off(browser, page):
    browser.open(page("en"), 680, 1000)
    browser.call("Emulation.setEmulatedMedia", media="print")
    widths = browser.value(
        "[...document.querySelectorAll('table')].map(x => x.getBoundingClientRect().right)"
    )
    shown = browser.value("[...document.querySelectorAll('details table')].map(x => x.checkVisibility())")
    browser.call("Emulation.setEmulatedMedia", media="")
    assert len(shown) > 5 and all(shown)
    assert min(widths) > 0
    assert max(widths) <= 681


@pytest.mark.parametrize("screen", [PHONE, LAPTOP])
def test_a_bad_fit_says_so_on_the_first_screen_and_users_text_stays_text(browser, bad_fit_page, screen):
    browser.open(bad_fit_page, *screen)
    seen = browser.value(
        "[...document.querySelectorAll('header p, header li')]"
        ".filter(x => x.getBoundingClientRect().bottom <= innerHeight).map(x => x.innerText).join(' ')"
    )
    assert "flat&$x$ has not converged" in seen
    assert "flat&$x$ fits the counts badly" in seen
    assert "<script>" in seen
    assert "<b>No season</b>" in browser.value("document.body.textContent")
    assert browser.value("document.querySelectorAll('script, b').length") == 0
    assert browser.value("document.documentElement.scrollWidth") <= screen[0]
