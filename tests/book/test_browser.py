"""The built pages in Chromium. CENSORLIB_HTML names a built book; otherwise one is rendered."""

import itertools
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from pypdf import PdfReader

import censorlib as cl
from censorbook.book import chapters, ownership, printing, running
from censorbook.papers import PAPERS
from censorbook.replication import report
from censorlib.reading import project_folder
from tests.book.lite import served

CHROMIUM = printing.find_chromium()
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not CHROMIUM, reason="install Chromium to run the browser tests"),
]
PAGES = re.findall(r"(?:file|root): (\S+)", (project_folder() / "_toc.yml").read_text())
#: The page's text outside code and typeset maths.
PROSE = """() => {
  const copy = (document.querySelector("article") ?? document.body).cloneNode(true);
  copy.querySelectorAll("pre, code, script, style, mjx-container").forEach(e => e.remove());
  return copy.textContent;
}"""
#: Tables that are cut off short of the window's edge, and equations that are cut off at all.
CRAMPED = """() => {
  const reach = e => e ? Math.min(reach(e.parentElement), getComputedStyle(e).overflowX == "visible"
    ? 1280 : e.getBoundingClientRect().right) : 1280;
  return [...document.querySelectorAll("article table, article mjx-container[display] > mjx-math")]
    .filter(e => reach(e.parentElement) < Math.min(e.getBoundingClientRect().right - 1, 1240))
    .map(e => e.parentElement.textContent.slice(0, 60));
}"""


def build_plainly(folder):
    """What a Jupyter Book user types, with the output sent out of the checkout."""
    command = [
        Path(sys.executable).with_name("jupyter-book"),
        "build",
        ".",
        "--path-output",
        folder,
    ]
    done = subprocess.run(command, cwd=project_folder(), capture_output=True, text=True)
    assert done.returncode == 0 and "WARNING" not in done.stdout + done.stderr, done.stderr
    return folder / "_build" / "html"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    built = os.environ.get("CENSORLIB_HTML")
    folder = Path(built) if built else build_plainly(tmp_path_factory.mktemp("book"))
    with served(folder) as address:
        yield folder, address


@pytest.fixture
def page():
    """A phone-sized page. Any outside request, failed request or script error fails the test."""
    problems = []

    def guard(route):
        if urlsplit(route.request.url).hostname in ("127.0.0.1", None):
            return route.continue_()
        problems.append(f"left the machine: {route.request.url}")
        return route.abort()

    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=CHROMIUM).new_page(
            viewport={"width": 390, "height": 800}, has_touch=True
        )
        tab.set_default_timeout(60_000)
        tab.route("**/*", guard)
        tab.on("pageerror", lambda error: problems.append(str(error)))
        tab.on("response", lambda r: r.status >= 400 and problems.append(f"{r.status} {r.url}"))
        yield tab
    assert problems == []


def check_page(page, url):
    page.goto(url)
    page.evaluate("async () => { await window.MathJax?.startup?.promise; }")
    page.evaluate(
        "document.querySelectorAll('article details, .cl-page details').forEach(d => d.open = true)"
    )
    assert page.locator("mjx-merror, [data-mjx-error], mjx-mtext[style*=red]").count() == 0
    prose = page.evaluate(PROSE)
    assert re.findall(r"\$|\\[a-zA-Z(\[]+", prose) == []
    assert page.locator(".stderr, .traceback").count() == 0 and "Warning:" not in prose
    assert (
        page.evaluate(
            "[...document.images].filter(i => !i.naturalWidth || i.alt.length < 15).map(i => i.src)"
        )
        == []
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


@pytest.mark.parametrize("name", PAGES)
def test_a_page(site, page, name):
    folder, base = site
    check_page(page, f"{base}{name}.html")
    for link in set(page.evaluate("[...document.links].map(a => a.href)")):
        if link.startswith(base):
            parts = urlsplit(link)
            target = folder / unquote(parts.path[1:])
            assert target.is_file(), link
            if parts.fragment:
                assert f'id="{unquote(parts.fragment)}"' in target.read_text(encoding="utf-8"), link
    if Path(name).name in chapters.names():
        assert page.locator("a[href$='.ipynb']").count() == 1
    page.set_viewport_size({"width": 1280, "height": 800})
    assert page.evaluate(CRAMPED) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= 1280


def test_the_pdf(site, tmp_path):
    printing.write_pdf(site[0], tmp_path / "book.pdf")
    book = PdfReader(tmp_path / "book.pdf")
    starts = {entry.title: book.get_destination_page_number(entry) for entry in book.outline}
    assert len(starts) == len(PAGES)
    first, after = (starts[next(t for t in starts if word in t)] for word in ("Burr", "Weibull"))
    contents = " ".join(book.pages[0].extract_text().split())
    assert re.search(rf"Burr XII [a-z ]+{first + 1}\b", contents)
    chapter = "".join(sheet.extract_text() for sheet in book.pages[first:after])
    assert "0.763076" in chapter and "Table 11" in chapter  # from an open and a folded table
    assert "\\frac" not in chapter and "\\(" not in chapter


def test_a_single_page_from_a_run(page, tmp_path):
    running.run("bayes", {"level": 0.9}, tmp_path)
    check_page(page, (tmp_path / "bayes.html").as_uri())
    assert page.locator("mjx-container").count() > 10


def test_search_finds_linex(site, page):
    page.goto(f"{site[1]}search.html?q=LINEX")
    page.wait_for_selector("ul.search a[href*='bayes.html']")
    assert page.locator("ul.search li").count() >= 3


def test_the_ledger_and_the_opening_box(site, page):
    ledger = pd.read_csv(site[0] / "ledger.csv", dtype=str)
    ours = "paper ours mc_se verdict reason tolerance evidence cause_value"
    assert list(ledger)[-8:] == ours.split()
    page.goto(f"{site[1]}chapters/burr_gphcs.html")
    matches = len(ledger.query("paper == 'burr_gphcs' and verdict == 'matches'"))
    assert f"matches {matches}," in page.locator("blockquote").first.inner_text()


def look_up(page, **choices):
    tool = page.locator(".cl-lookup")
    for name, choice in choices.items():
        tool.locator(f"[name={name}]").select_option(choice)
    return tool, tool.get_by_role("status"), tool.locator("tbody tr")


def test_the_look_up_works_from_a_file(site, page):
    ledger = pd.read_csv(site[0] / "ledger.csv", dtype=str)
    page.goto((site[0].resolve() / "chapters" / "what_reproduces.html").as_uri())
    tool, status, rows = look_up(page, paper="Burr XII, GPHCS", table="9", verdict="matches")
    wanted = ledger.query("paper == 'burr_gphcs' and table == '9' and verdict == 'matches'")
    assert status.inner_text().startswith(f"{len(wanted)} of 11,751")
    tool.get_by_role("button").click()
    assert rows.count() == min(len(wanted), 50)
    look_up(page, verdict="")
    tool.get_by_label("Printed number").fill("1,4060")
    (row,) = ledger.query(
        "paper == 'burr_gphcs' and table == '9' and value == '1.406'"
    ).itertuples()
    assert "1.4410" in rows.inner_text() and row.reason in rows.inner_text()
    tool.get_by_label("Printed number").fill("no number")
    assert rows.count() == 0 and status.inner_text().startswith("0 of")


@pytest.mark.parametrize("verdict", ["matches", "consistent", "close", "explained", "differs"])
def test_a_verdict_follows_from_what_the_look_up_shows(site, page, verdict):
    page.goto(f"{site[1]}chapters/what_reproduces.html?verdict={verdict}&most=6000")
    cells = "rows => rows.map(row => [...row.cells].map(c => c.firstChild.firstChild.textContent))"
    shown = look_up(page)[2].evaluate_all(cells)
    inside = []
    for _, printed, _, allowed, _ in shown:
        if " to " in allowed:
            low, high = map(float, allowed.replace("−", "-").split(" to "))
            inside.append((low <= float(printed) <= high, low < float(printed) < high))
    if verdict in ("close", "differs"):  # an impossible print differs wherever it lies
        assert sum(strictly for _, strictly in inside) <= 0.02 * len(shown) < len(inside)
    else:
        assert len(inside) == len(shown) > 100 and all(within for within, _ in inside)


def test_an_undefined_number_gets_no_distance(site, page):
    page.goto(f"{site[1]}chapters/what_reproduces.html?verdict=undefined&most=1000")
    under_the_prints = look_up(page)[2].locator("td:nth-child(2) small").all_inner_texts()
    assert len(under_the_prints) > 100 and set(under_the_prints) == {""}


def test_a_look_up_can_be_cited_leads_to_its_cell_and_survives_back(site, page):
    page.goto(f"{site[1]}chapters/what_reproduces.html")
    row = "n=30, m=20, k=15, T=1.5, plan 1"
    tool, _, rows = look_up(page, paper="Burr XII, GPHCS", table="1", row=row)
    tool.locator("[name=column]").select_option(index=1)
    (found,), address = rows.all_inner_texts(), page.url
    printed = rows.locator("td").nth(1).inner_text().split()[0]
    rows.get_by_role("link").click()
    mark = page.locator("small:target")
    mark.wait_for(state="visible")
    assert mark.inner_text().startswith(printed)
    for arrive in (page.go_back, lambda: page.goto(address)):
        arrive()
        assert rows.all_inner_texts() == [found] and tool.locator("[name=row]").input_value() == row


@pytest.mark.parametrize("name", PAPERS)
def test_every_printed_number_has_its_cell(site, name):
    text = (site[0] / "chapters" / f"{name}.html").read_text(encoding="utf-8")
    anchors = set(re.findall(r'<small id="(n\d+)"', text))
    assert anchors == set(report.gather().query("paper == @name").anchor)


@pytest.mark.parametrize("name", PAPERS)
def test_the_errata_are_a_short_note_that_stands_alone(site, page, name, tmp_path):
    page.goto(f"{site[1]}chapters/{name}.html")
    box = page.locator("article blockquote").first
    assert box.inner_text().startswith("What to rely on.")
    box.get_by_role("link", name="errata").click()
    page.get_by_role("link", name="a note to print").click()
    page.wait_for_url(f"**/errata/{name}.html")
    check_page(page, page.url)
    text = page.inner_text("body")
    assert all(words in text for words in ("no misconduct", "machine-read", "What not to rely on"))
    assert not re.search(r"Figure \d|investigation|chapter", text)
    links = page.evaluate("[...document.links].map(a => a.getAttribute('href'))")
    assert all(f'id="{x[1:]}"' in page.content() or x.startswith("http") for x in links)
    page.pdf(path=tmp_path / "note.pdf")
    assert len(PdfReader(tmp_path / "note.pdf").pages) <= 6


@pytest.mark.parametrize("how", ["hover", "tap", "keyboard"])
def test_a_marks_reason_is_at_its_cell(site, page, how):
    page.goto(f"{site[1]}chapters/burr_gphcs.html")
    first, mark = (page.locator("small[title]:visible").nth(i) for i in (0, 1))
    shown = "e => getComputedStyle(e, '::after').content"
    assert mark.evaluate(shown) == "none"
    if how == "keyboard":
        first.focus()
        page.keyboard.press("Tab")
    else:
        getattr(mark, how)()
    assert "equal to the last printed digit" in mark.evaluate(shown)


def test_plain_jupyter_book_gives_the_whole_book(tmp_path):
    site = build_plainly(tmp_path)
    assert len(pd.read_csv(site / "ledger.csv", dtype=str)) == 11_751
    opening = (site / "chapters" / "burr_gphcs.html").read_text(encoding="utf-8")
    assert "3,300 printed numbers" in opening.partition("</blockquote>")[0]
    assert ownership.check_site(site)[1] == set()  # so that `make book` may replace it


def test_the_interactive_figure_against_the_library(site, page):
    page.goto((site[0].resolve() / "chapters" / "schemes.html").as_uri())
    figure = page.locator(".cl-explorer")
    lives, cases = json.loads(figure.get_attribute("data-units"))["lives"], set()
    seed = chapters.settings("schemes")["seed"].default
    for T, (k, m) in itertools.product(
        [0.05, 0.4, 0.62, 0.9, 1.5], [(1, 1), (2, 5), (6, 9), (4, 14), (16, 16)]
    ):
        for name, value in (("k", 1), ("m", m), ("k", k), ("T", T)):
            figure.locator(f"input[name={name}]").fill(str(value))
        scheme = cl.GeneralizedProgressiveHybrid(cl.removal_plan(len(lives), m, "each"), k, T)
        sample = scheme.censor(lives, rng=seed)
        assert figure.get_attribute("data-case") == sample.case
        assert (
            json.loads(figure.get_attribute("data-left"))
            == scheme.follow(lives, rng=seed).left.tolist()
        )
        assert figure.locator(".failure").count() == sample.failures
        cases.add(sample.case)
    assert len(cases) == 3
