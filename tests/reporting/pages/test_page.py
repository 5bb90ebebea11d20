"""report.html in headless Chromium."""

import shutil

import numpy as np
import pytest
from reporting.builder import FIXED, Folder, race

from arssn_bench.reporting import write_report

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
expect = playwright.expect

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
FLAGS = [
    "--no-first-run",
    *(f"--disable-{name}" for name in ("gpu", "quic", "background-networking", "component-update", "sync")),
]
NAME = "a/b $x_1$ <i> </script><b id=loose>"

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="there is no Chromium on PATH")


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


def opening(report):
    return pytest.mark.parametrize("page", [report], indirect=True)


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser, request):
    """The open page. A script error or a request for anything else fails the test."""
    report = request.getfixturevalue(getattr(request, "param", "report"))
    page, faults = browser.new_page(offline=True), []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: faults.append(message.text))
    page.on("request", lambda request: request.url.partition("#")[0] == report.as_uri() or faults.append(request.url))
    page.goto(report.as_uri())
    yield page
    page.close()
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
    page.get_by_role("link", name="See the panel").click()
    expect(chart.get_by_role("application")).to_be_in_viewport()
    assert chart.locator(".level text").all_text_contents() == ["target 1e-10 ↓", "claim 6 judged at 1e-4"]
    level = float(chart.locator(".judged path").get_attribute("d").partition(",")[2].partition("H")[0])
    assert level == pytest.approx(float(chart.locator("text", has_text="10−4").get_attribute("y")) - 4)
    assert [line.get_attribute("aria-label") for line in chart.locator(".aside").all()] == ["SVRG"]

    page.go_back()
    page.locator("dialog[open]").get_by_role("link", name="See the times").click()
    expect(chart.get_by_role("row", name="AGD > 25 > 100").first).to_be_in_viewport()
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
    assert page.locator("#tip").inner_text().splitlines() == ["AGD", "iterations: 5000", "test error: 0.125"]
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


@pytest.mark.parametrize("page", ["report", "on_the_paper"], indirect=True)
def test_the_page_fits_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 800})
    page.evaluate("document.querySelectorAll('details').forEach((folded) => { folded.open = true; })")
    assert page.evaluate("document.documentElement.scrollWidth") == 390

    chart = page.locator(".problem").first
    chart.get_by_role("application").last.evaluate("(panel) => panel.scrollIntoView({ block: 'end' })")
    expect(chart.locator(".legend")).to_be_in_viewport(ratio=0.99)
    times = chart.locator(".scroll").first
    assert times.evaluate("(box) => (box.scrollIntoView(), box.scrollTo(999, 999), box.scrollLeft)") > 0
    for name in (times.locator("thead th").last, times.locator("tbody th").last):
        expect(name).to_be_in_viewport(ratio=0.99)
