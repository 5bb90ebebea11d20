"""report.html in a headless browser: Chromium or, with ARSSN_BENCH_BROWSER=firefox, Firefox."""

import base64
import csv
import io
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread
from reporting.builder import FIXED, Folder, race
from scipy.ndimage import gaussian_filter

from arssn_bench.reporting import write_report

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
expect = playwright.expect

BROWSER = os.environ.get("ARSSN_BENCH_BROWSER", "chromium")
COMMANDS = {"chromium": ("chromium", "chromium-browser", "google-chrome"), "firefox": ("firefox", "firefox-esr")}
PROGRAM = next(filter(None, map(shutil.which, COMMANDS[BROWSER])), None)
FLAGS = [
    "--no-first-run",
    *(f"--disable-{name}" for name in ("gpu", "quic", "background-networking", "component-update", "sync")),
]
DESKTOP, PHONE = {"width": 1280, "height": 720}, {"width": 390, "height": 800}
NAME = "a/b $x_1$ <i> </script><b id=loose>"

pytestmark = pytest.mark.skipif(PROGRAM is None, reason=f"there is no {BROWSER} on PATH")


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = race(Folder(tmp_path_factory.mktemp("results"), dataset="gisette", paper_data=True))
    folder.add("lbfgs", 2, origin="outside", points=3, contended=True).add("mine", label=NAME, status="diverged")
    folder.add("arssn", size=1, dataset=NAME, paper_data=False, swept={"gamma": 1})
    # Alone in another folder, to show that the page needs nothing beside it.
    return shutil.copy(write_report([folder.write()])[0], tmp_path_factory.mktemp("elsewhere") / "report.html")


@pytest.fixture(scope="module")
def on_the_paper(tmp_path_factory):
    """On avazu neither reaches the target, so claim 6 is judged at 1e-4. Its chart starts folded."""
    folder = race(Folder(tmp_path_factory.mktemp("paper"), dataset="rcv1", paper_data=True, **FIXED), sizes=(5, 10))
    folder.add("agd", dataset="real-sim")
    for solver, size, last in (("arssn", 1, 5e-9), ("agd", None, 5e-2), ("svrg", None, 1e-3)):
        errors = np.geomspace(0.5, last, 101).tolist()
        folder.add(solver, [25, 25], size=size, dataset="avazu", status="budget", errors=errors)
    return write_report([folder.write()])[0]


@pytest.fixture(scope="module")
def with_a_test_set(tmp_path_factory):
    """A user's race. Mine is one straight line, and AGD's many points pass close to its middle."""
    folder = Folder(tmp_path_factory.mktemp("test-set"))
    folder.add("mine", 4, iterations=1, points=2, metrics={"test_error": [0.5, 0.2]})
    folder.add("agd", 4.4, iterations=5000, points=51, metrics={"test_error": [0.5] + [0.125] * 50})
    return write_report([folder.write()])[0]


@pytest.fixture(scope="module")
def of_a_sweep(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("sweep"), dataset="a9a")
    for size, momentum, steps in ((1, 0.5, 900), (1, 0.9, 500), (5, 0.5, 100), (5, 0.9, 200)):
        folder.add("arssn", size=size, iterations=steps, swept={"momentum": momentum})
    return write_report([folder.write()])[0]


@pytest.fixture(scope="module")
def refereed(tmp_path_factory):
    """AGD and SVRG are in the rows of both forms of α, and on ridge each |S| has a panel of its own."""
    cells = {"dataset": "svhn", "paper_data": True, "lam": "0.01/n", "points": 9}
    main, referee = (Folder(tmp_path_factory.mktemp(name)) for name in ("main", "referee"))
    for size, seconds in ((1, [3, 3.3]), (5, [2, 2.2])):
        main.add("arssn", seconds, size=size, iterations=500 // size, **cells, **FIXED)
        referee.add("arssn", np.divide(seconds, 4), size=size, label="ARSSN scaled α", **cells)
        ridge = cells | {"dataset": "gisette", "problem": "ridge", "lam": "1", "size": size}
        main.add("arssn", seconds, iterations=700 // size, tuned={"momentum": 0.9 / size}, **ridge)
    main.add("rssn", 5, size=1, status="budget", **cells, **FIXED).add("agd", [9, 9.5], **cells)
    main.add("svrg", 2.5, status="budget", **cells)
    referee.add("agd-restart", 1.5, **cells)
    return write_report([main.write(), referee.write()])[0]


def opening(report):
    return pytest.mark.parametrize("page", [report], indirect=True)


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("downloads")


@pytest.fixture(scope="module")
def tab(downloads):
    """One tab serves every test, since a new one takes longer than most of them."""
    with playwright.sync_playwright() as driver:
        if BROWSER == "firefox":  # this channel drives an ordinary Firefox, and not Playwright's own build
            browser = driver.firefox.launch(channel="moz-firefox", executable_path=PROGRAM, downloads_path=downloads)
        else:
            browser = driver.chromium.launch(executable_path=PROGRAM, args=FLAGS)
        yield browser.new_page(offline=True)
        browser.close()


@pytest.fixture
def page(tab, request):
    """The open page. A script error or a request for anything else fails the test."""
    report = request.getfixturevalue(getattr(request, "param", "report"))
    faults, own = [], (report.as_uri(), "data:", "blob:")
    listeners = {
        "pageerror": lambda error: faults.append(error),
        "console": lambda message: faults.append(message.text),
        "request": lambda request: request.url.startswith(own) or faults.append(request.url),
    }
    tab.goto("about:blank")
    tab.set_viewport_size(DESKTOP)
    for event, listener in listeners.items():
        tab.on(event, listener)
    tab.goto(report.as_uri())
    yield tab
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert faults == []


@pytest.fixture
def chart(page):
    return page.locator("#figure2-gisette")


def test_the_answer_comes_first_and_everything_loads_offline(page):
    assert "ARSSN was fastest" in page.locator("main li").first.inner_text()
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True, True]


def test_a_reader_can_switch_the_x_axis(chart):
    assert chart.locator(".x-label").all_text_contents() == ["seconds (log scale)"] * 3
    assert "contention" in chart.locator("figcaption").inner_text()
    assert (chart.locator(".line").count(), chart.locator(".diverged").count()) == (20, 1)

    chart.get_by_label("passes over the data").check()
    chart.get_by_label("log scale").uncheck()
    assert chart.locator(".x-label").all_text_contents() == ["passes over the data"] * 3
    assert chart.locator(".x-tick").last.text_content() == "10000"
    assert chart.locator(".line").count() == 19
    assert "no record of passes over the data: lbfgs" in chart.locator("figcaption").inner_text()


def test_a_reader_can_hide_a_curve(chart):
    button, drawn = chart.get_by_role("button", name="AGD"), chart.locator(".line[aria-label=AGD]")
    button.click()
    assert (drawn.count(), button.get_attribute("aria-pressed")) == (0, "false")
    chart.get_by_label("iterations").check()
    assert drawn.count() == 0
    button.press("Enter")
    assert drawn.count() == 3


@pytest.mark.parametrize("logarithmic", [True, False])
def test_a_curve_ends_where_the_axes_say_it_should(chart, logarithmic):
    chart.get_by_label("log scale").set_checked(logarithmic)
    panel = chart.get_by_role("application").first
    line = panel.locator(".line[aria-label=AGD]").locator(".median")
    x, y = map(float, line.get_attribute("points").split()[-1].split(","))
    ticks = {tick.text_content(): float(tick.get_attribute("x")) for tick in panel.locator(".x-tick").all()}
    thirty = ticks["10"] + 0.4771 * (ticks["10"] - ticks["1"]) if logarithmic else ticks["30"]
    assert x == pytest.approx(thirty, abs=0.1)
    assert y == pytest.approx(float(panel.locator("text", has_text="10−4").get_attribute("y")) - 4, abs=0.5)


@opening("on_the_paper")
def test_the_first_screen_names_the_paper_and_each_cell_opens_its_evidence(page):
    assert "Ye, Luo and Zhang" in page.locator("#agreement").inner_text()
    assert page.locator(".agreement .narrow + tr").first.locator("td").all_inner_texts() == [
        *("1.2", "4.0\xa0✗", "2.8", ">\xa060\xa0✓", "1.2", "5.4\xa0✗")
    ]
    assert page.locator("main li").first.inner_text().startswith("On the paper's rcv1: claims 3, 5, 6, 7 and 8 hold")
    cells = [text.splitlines() for text in page.locator(".claims td:nth-child(2)").all_inner_texts()]
    assert [cell[0] for cell in cells[4:8]] == ["holds at 1e-10"] * 4
    assert cells[8] == ["not tested", "claimed only on gisette, sido0 and svhn"]
    evidence, cell = page.locator("#claim-6-rcv1"), page.locator('.claims [href="#claim-6-rcv1"]')
    assert not evidence.is_visible()
    cell.press("Enter")
    expect(evidence).to_be_visible()
    assert evidence.locator(".verdict").all_inner_texts() == ["holds"] * 3
    assert "“Much faster” means 2 times, since" in evidence.inner_text()
    for key in ["Shift+Tab"] + ["Tab"] * 9:
        page.keyboard.press(key)
        assert evidence.locator(":focus").count() == 1
    page.keyboard.press("Escape")
    page.wait_for_url(lambda url: "#" not in url)
    expect(cell).to_be_focused()


@opening("on_the_paper")
def test_a_verdicts_address_leads_to_its_panel_and_its_times(page):
    address, chart = page.url, page.locator("#figure7-avazu")
    page.goto("about:blank")
    page.goto(f"{address}#claim-6-avazu")
    assert not chart.get_by_role("application").is_visible()
    page.locator("dialog[open]").get_by_role("link", name="See the panel").click()
    expect(chart.get_by_role("application")).to_be_in_viewport()
    assert chart.locator(".level text").all_text_contents() == ["target 1e-10 ↓", "claim 6 judged at 1e-4"]
    level = float(chart.locator(".judged path").get_attribute("d").partition(",")[2].partition("H")[0])
    assert level == pytest.approx(float(chart.locator("text", has_text="10−4").get_attribute("y")) - 4)
    assert [line.get_attribute("aria-label") for line in chart.locator(".aside").all()] == ["SVRG"]

    page.go_back()
    page.locator("dialog[open]").get_by_role("link", name="See the times").click()
    expect(chart.get_by_role("row", name="AGD 1e-4 > 25 > 25 2")).to_be_in_viewport()
    assert page.locator(".aside, dialog[open]").count() == 0


@opening("with_a_test_set")
def test_pointing_takes_the_nearest_line_and_not_the_nearest_point(page):
    page.get_by_role("application").scroll_into_view_if_needed()
    for name in ("mine", "AGD"):
        line = page.locator(f".line[aria-label={name}] .median").bounding_box()
        page.mouse.move(line["x"] + line["width"] / 2, line["y"] + line["height"] / 2)
        assert page.locator("#tip").inner_text().splitlines()[0] == name


@opening("with_a_test_set")
def test_the_test_error_can_be_read_and_no_change_of_axis_changes_the_scale(page):
    page.get_by_label("iterations").check()  # the curves' lengths now differ 5000 times
    page.get_by_label("y axis").select_option("test error")
    assert page.locator(".x-label, .y-label").all_text_contents() == ["iterations", "test error"]
    page.get_by_role("application").press("End")
    assert page.locator("#tip").inner_text().splitlines() == ["AGD", "iterations: 5000", "test error: 0.125 (1 seed)"]
    page.get_by_text("When the test set stopped improving").click()
    assert page.get_by_role("row", name="AGD 0.088 0.125 (0.125) 4.4").is_visible()


@opening("of_a_sweep")
def test_a_sweep_has_a_panel_for_each_size_and_claim_4_leads_there(page):
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True, True]
    page.locator('.claims [href="#claim-4-a9a"]').click()
    page.get_by_role("link", name="See the panel").click()
    expect(page.get_by_role("application", name="|S| = 1%")).to_be_focused()
    assert page.locator(".x-label").all_text_contents() == ["iterations"] * 2
    assert page.locator(".level text").all_text_contents() == ["target, claim 4 judged at 1e-10"] * 2


def test_values_and_zoom_by_keyboard(page, chart):
    def after(*keys):
        for key in keys:
            panel.press(key)
        return page.locator("#tip").inner_text().splitlines()[:2]

    panel = chart.get_by_role("application").first
    whole = panel.locator(".y-tick").all_text_contents()
    assert after("ArrowDown")[0] == "ARSSN, |S| = 1%"
    assert after(*["ArrowDown"] * 4, "End") == ["AGD", "seconds: 30"]
    assert after("ArrowLeft") == after("+") == ["AGD", "seconds: 28.5"]
    assert panel.locator(".y-tick").all_text_contents() != whole
    assert after("-", "ArrowRight") == ["AGD", "seconds: 30"]
    assert panel.locator(".y-tick").all_text_contents() == whole


def test_pointing_shows_values_and_dragging_zooms(page, chart):
    panel = chart.get_by_role("application").first
    panel.scroll_into_view_if_needed()
    end = panel.locator(".line[aria-label=AGD] polygon").nth(1).bounding_box()
    page.mouse.move(end["x"] + end["width"] / 2, end["y"] + end["height"] / 2)
    assert page.locator("#tip").inner_text().splitlines()[:2] == ["AGD", "seconds: 30"]

    whole, box = panel.locator(".y-tick").all_text_contents(), panel.bounding_box()
    page.mouse.move(box["x"] + 150, box["y"] + 60)
    page.mouse.down()
    page.mouse.move(box["x"] + 250, box["y"] + 120)
    page.mouse.up()
    assert panel.locator(".y-tick").all_text_contents() != whole
    chart.get_by_role("button", name="Zoom out").click()
    assert panel.locator(".y-tick").all_text_contents() == whole


def test_users_text_stays_text(page, chart):
    assert page.locator("i, #loose").count() == 0
    assert chart.locator(".legend button").last.inner_text() == NAME
    assert NAME in page.locator(".problem h3").last.inner_text()


def unfold(page):
    page.evaluate("document.querySelectorAll('details').forEach((folded) => { folded.open = true; })")


# Lists the words and numbers, up to a length that must fit, that are drawn on more than one line.
BROKEN_WORDS = """() => {
  const [walker, range, broken] = [document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), new Range(), []];
  while (walker.nextNode()) {
    for (const { 0: word, index } of walker.currentNode.data.matchAll(/(?<!\\S)\\S{2,24}(?!\\S)/g)) {
      range.setStart(walker.currentNode, index);
      range.setEnd(walker.currentNode, index + word.length);
      const parts = [...range.getClientRects()].filter((part) => part.width > 0.5);
      if (parts.length && parts.at(-1).top >= parts[0].top + parts[0].height / 2) broken.push(word);
    }
  }
  return broken;
}"""


@pytest.mark.parametrize("page", ["report", "on_the_paper"], indirect=True)
def test_the_page_fits_a_phone(page):
    page.set_viewport_size(PHONE)
    unfold(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert page.evaluate(BROKEN_WORDS) == []

    chart = page.locator(".problem").first
    chart.get_by_role("application").last.evaluate("(panel) => panel.scrollIntoView({ block: 'end' })")
    expect(chart.locator(".legend")).to_be_in_viewport(ratio=0.99)
    times, hint = chart.locator(".scroll:visible").first, chart.locator(".more:visible").first
    expect(hint).to_have_text(re.compile(r"^\d more columns →$"))
    assert times.evaluate("(box) => (box.scrollIntoView(), box.scrollTo(999, 999), box.scrollLeft)") > 0
    for name in (times.locator("thead th").last, times.locator("tbody th").last):
        expect(name).to_be_in_viewport(ratio=0.99)
    expect(hint).to_have_text(re.compile(r"^← \d more columns$"))


# Whether nothing lies over the middle of an element's left and right edges, which must also be on the screen.
UNCOVERED = """(element) => {
  const { left, right, top, bottom } = element.getBoundingClientRect();
  return [left + 3, right - 3].every((x) => element.contains(document.elementFromPoint(x, (top + bottom) / 2)));
}"""


@opening("on_the_paper")
def test_on_a_phone_the_grid_shows_every_data_set_and_names_it(page):
    page.set_viewport_size(PHONE)
    cells = page.locator(".claims tbody tr").nth(5).locator("td")
    cells.last.scroll_into_view_if_needed()
    assert [cell.evaluate(UNCOVERED) for cell in cells.all()] == [True] * 3
    names = cells.evaluate_all("(cells) => cells.map((cell) => cell.dataset.heading.split('\\n')[0])")
    assert names == ["rcv1", "real-sim", "avazu"]
    assert cells.first.locator("a").bounding_box()["y"] > cells.first.bounding_box()["y"] + 10  # the name is above it


@opening("on_the_paper")
def test_the_focus_never_hides_under_the_sticky_column(page):
    page.set_viewport_size({"width": 660, "height": 800})
    page.add_style_tag(content=".claims a { min-width: 14rem; }")  # as if there were more data sets
    expect(page.locator(".more:visible").first).to_contain_text("more column")
    page.locator(".claims [href]").first.focus()
    for key in ["Tab"] * 5 + ["Shift+Tab"] * 5:
        page.keyboard.press(key)
        page.wait_for_function(f"({UNCOVERED})(document.activeElement)", timeout=2000)


# Follows each link to a panel or to times, and notes what a reader then has on the screen.
LANDINGS = f"""async () => {{
  const isUncovered = {UNCOVERED};
  const seen = (elements) => [...elements].filter(isUncovered);
  const follow = (check, text) => new Promise((resolve) => {{
    addEventListener("hashchange", resolve, {{ once: true }});
    [...check.querySelectorAll("a")].find((link) => link.textContent === text).click();
  }});
  const found = [];
  for (const check of document.querySelectorAll("dialog .check:has(nav)")) {{
    const [heading, account] = [...check.querySelectorAll("p")].map((line) => line.textContent.trim());
    await follow(check, "See the panel");
    const panel = document.activeElement;
    const picked = seen([panel]).flatMap((one) => [...one.querySelectorAll(".line:not(.aside)")]);
    const onPanel = {{
      title: panel.getAttribute("aria-label"),
      curves: picked.map((line) => line.ariaLabel),
      levels: [...panel.querySelectorAll(".judged text")].map((text) => text.textContent),
      note: seen(document.querySelectorAll(".followed p")).map((line) => line.textContent.trim()),
    }};
    await follow(check, "See the times");
    const rows = [...document.activeElement.querySelectorAll("tbody tr")];
    const times = rows.map((row) => seen(row.cells).map((cell) => cell.textContent));
    found.push({{ id: check.id, heading, account, times, ...onPanel }});
  }}
  return found;
}}"""


def assert_lands_on_what_was_judged(landing):
    """The verdict's own sentence says which curves were compared, at which error and with what costs."""
    account, times = landing["account"], landing["times"]
    assert landing["note"][:2] == [landing["heading"], account]
    assert re.search(r"λ = \S+", landing["heading"])[0] in landing["title"].replace(",", " ").split("  ")
    errors = re.findall(r"[\d.]+e-\d+", re.search(r"to (.*?)[:,]", account)[1].partition(" in place of")[0])
    assert {re.search(r"judged at (\S+)", level)[1] for level in landing["levels"]} == set(errors)
    assert list(dict.fromkeys(row[1] for row in times)) == errors
    assert len(landing["curves"]) == len(times) >= 2
    for name, _, median, _, seeds in times:
        # A row of panels names the form of α in its titles, and a note may give an |S| that all curves share.
        label = re.sub(r",? scaled α", "", name)
        assert any(one.startswith(drawn) for drawn in landing["curves"] for one in (name, label))
        assert "scaled α" not in name or "scaled α" in landing["title"] + " ".join(landing["curves"])
        if "θ" not in account:  # claim 4 compares values of θ, which the note gives
            assert re.search(rf"{re.escape(name)}: {re.escape(median)}( s| iterations)? \({seeds} seed", account)


@opening("refereed")
@pytest.mark.parametrize("screen", [DESKTOP, PHONE], ids=["wide", "phone"])
def test_every_link_lands_on_both_curves_and_the_judged_numbers(page, screen):
    page.set_viewport_size(screen)
    landings = {one["id"]: one for one in page.evaluate(LANDINGS)}
    assert len(landings) == page.locator("dialog .check:not(:has(.not-tested))").count() > 15
    for landing in landings.values():
        assert_lands_on_what_was_judged(landing)
    assert landings["claim-6-svhn~scaled/1"]["title"] == "λ = 0.01/n, scaled α"
    assert landings["claim-3-gisette/1"]["curves"] == ["ARSSN, |S| = 5%", "ARSSN, |S| = 1%"]
    assert [row[1] for row in landings["claim-9-svhn/2"]["times"]] == ["1e-10", "1e-8"]
    assert "in place of 1e-10" in landings["claim-7-svhn/1"]["account"]


def copied(button):
    """Press a button, and return the text that it gives to the clipboard."""
    button.evaluate("() => { navigator.clipboard.writeText = async (text) => { window.copied = text; }; }")
    button.click()
    return button.evaluate("() => window.copied")


def as_drawn(chart):
    return chart.locator(".panels text, .legend [aria-pressed=false]").all_text_contents()


def test_a_charts_link_keeps_its_axis_its_hidden_curves_and_its_zoom(page, chart):
    at_first = as_drawn(chart)
    chart.get_by_label("iterations").check()
    chart.get_by_label("log scale").uncheck()
    for name in ("AGD", NAME):
        chart.get_by_role("button", name=name).click()
    chart.get_by_role("application").nth(1).press("+")
    chosen, link = as_drawn(chart), copied(chart.get_by_role("button", name="Copy link"))
    assert link == page.evaluate("location.href") and "?x=iteration&scale=linear&hide=AGD&" in link
    page.goto("about:blank")
    page.goto(link)
    expect(chart.locator(".x-label").first).to_be_in_viewport()
    assert as_drawn(chart) == chosen != at_first

    page.evaluate("location.hash = 'figure2%2Dgisette?x=constructor&y=%&hide=nobody&ylim=0~1&xlim1=5~5&xlim2=a'")
    expect(chart.locator(".x-label").first).to_have_text("seconds (log scale)")
    assert as_drawn(chart) == at_first


def saved(page, button, downloads):
    """Press a button, and return the file that the browser saves."""
    if BROWSER == "chromium":
        with page.expect_download() as started:
            button.click()
        started.value.save_as(path := downloads / started.value.suggested_filename)
        return path
    # Playwright does not hear of Firefox's downloads, and Firefox opens a saved PDF in a tab of its own.
    earlier = set(downloads.iterdir())
    button.click()
    for _ in range(200):
        page.wait_for_timeout(100)
        new = [path for path in set(downloads.iterdir()) - earlier if path.suffix != ".part" and path.stat().st_size]
        if new and (new[0].suffix != ".pdf" or len(page.context.pages) > 1):
            break
    for viewer in page.context.pages[1:]:
        viewer.close()
    page.bring_to_front()
    return new[0]


def test_a_chart_saves_as_svg_with_its_legend_and_says_what_is_hidden(page, chart, downloads):
    chart.get_by_role("button", name="AGD").click()
    path = saved(page, chart.get_by_role("button", name="Save as SVG"), downloads)
    assert path.name == "figure2-gisette-by-seconds.svg"
    sheet = ElementTree.parse(path)
    texts = ["".join(text.itertext()) for text in sheet.iterfind(".//{*}text")]
    legend = [name for name in chart.locator(".legend button").all_inner_texts() if name != "AGD"]
    assert texts[: len(legend) + 1] == ["Logistic regression on gisette (10,000 × 500)", *legend]
    assert NAME in legend and any(text.startswith("Not shown: AGD.") for text in texts)
    assert len(sheet.findall(".//{*}polyline")) == chart.locator(".line").count() == 17

    page.locator("#profiles > summary").click()
    for name, start in (("SVG", b"<?xml"), ("PDF", b"%PDF")):
        button = page.locator("#profile-1").get_by_role("button", name=f"Save as {name}")
        assert saved(page, button, downloads).read_bytes().startswith(start)


def test_a_chart_saves_as_a_pdf_that_looks_like_its_svg(page, chart, downloads):
    pdf, svg = (saved(page, chart.get_by_role("button", name=f"Save as {name}"), downloads) for name in ("PDF", "SVG"))
    content = pdf.read_bytes()
    starts = re.findall(rb"(\d{10}) 00000 n", content[int(content.split()[-2]) :])
    assert [content[int(start) :].split()[:3] for start in starts] == [[b"%d" % n, b"0", b"obj"] for n in range(1, 11)]
    if not shutil.which("pdftoppm"):
        pytest.skip("there is no Poppler on PATH to read the PDF")

    def poppler(*command):
        done = subprocess.run(command, capture_output=True, check=True)
        assert done.stderr == b""
        return done.stdout

    lines = poppler("pdftotext", "-raw", pdf, "-").decode()
    for text in ("ARSSN, |S| = 5%", NAME, "λ = 0.01/n", "F(x) − F*"):
        assert text in " ".join(lines.split())
    ours = imread(io.BytesIO(poppler("pdftoppm", "-png", "-r", "96", pdf)))
    page.set_viewport_size({"width": ours.shape[1], "height": ours.shape[0]})
    image = f"data:image/svg+xml;base64,{base64.b64encode(svg.read_bytes()).decode()}"
    page.evaluate("(html) => (document.body.innerHTML = html)", f"<img style='position: fixed; inset: 0' src={image}>")
    page.evaluate("document.images[0].decode()")
    theirs = imread(io.BytesIO(page.screenshot()))
    # Colour is only in the curves and the legend, so the two programs' ways of drawing text don't count.
    colours = [gaussian_filter(image[..., 0] - image[..., 2], 2).ravel() for image in (ours, theirs)]
    assert np.corrcoef(colours)[0, 1] > 0.95


@opening("on_the_paper")
def test_every_table_copies_with_each_heading_over_its_own_column(page):
    unfold(page)
    assert page.locator("table").count() == page.locator(".table:has(table):has([data-text])").count() > 10
    times = page.locator("#times-figure5-rcv1 > .table").first
    rows = list(csv.DictReader(io.StringIO(copied(times.get_by_role("button", name="Copy as CSV")))))
    assert (rows[0]["solver"], rows[0]["|S|"], rows[0]["λ = 0.1/n, to 1e-10: iterations"]) == ("ARSSN", "5%", "160")
    latex = copied(times.get_by_role("button", name="Copy as LaTeX"))
    assert r"\multicolumn{2}{c}{} & \multicolumn{2}{c}{$\lambda$ = 1/n, to 1e-10} &" in latex
    expect(times.locator("output")).to_have_text("Copied.")

    def pasted_column(table, index):
        text = table.evaluate("(table) => (getSelection().selectAllChildren(table), getSelection().toString())")
        return [line.split("\t")[index].strip() for line in text.strip("\r\n").splitlines()]

    assert pasted_column(times.locator("table"), 4)[:3] == ["λ = 0.1/n, to 1e-10", "iterations", "160"]
    assert pasted_column(page.locator(".agreement"), 4)[:4] == ["AGD", "theirs", "2.8", "4.2"]


def test_where_the_clipboard_is_refused_the_text_is_there_to_select(page, chart):
    page.evaluate("Object.defineProperty(navigator, 'clipboard', { value: undefined })")
    chart.get_by_role("button", name="Copy link").click()
    box = chart.get_by_role("textbox")
    assert box.evaluate("(box) => box === document.activeElement && box.selectionEnd - box.selectionStart") > 20
    assert box.input_value().endswith("report.html#figure2-gisette?x=seconds&scale=log")
