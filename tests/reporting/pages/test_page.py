"""report.html in headless Chromium."""

import shutil

import pytest
from reporting.builder import Folder, race

from arssn_bench.reporting import write_report

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")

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
    return write_report([race(Folder(tmp_path_factory.mktemp("paper"), dataset="rcv1", paper_data=True)).write()])[0]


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
    page.on("request", lambda request: request.url == report.as_uri() or faults.append(request.url))
    page.goto(report.as_uri())
    yield page
    page.close()
    assert faults == []


@pytest.fixture
def chart(page):
    return page.locator('[data-name="figure2-gisette"]')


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
    panel = chart.locator(".panels svg").first
    line = panel.locator(".line[aria-label=AGD]").locator(".median")
    x, y = map(float, line.get_attribute("points").split()[-1].split(","))
    ticks = {tick.text_content(): float(tick.get_attribute("x")) for tick in panel.locator(".x-tick").all()}
    thirty = ticks["10"] + 0.4771 * (ticks["10"] - ticks["1"]) if logarithmic else ticks["30"]
    assert x == pytest.approx(thirty, abs=0.1)
    assert y == pytest.approx(float(panel.locator("text", has_text="10−4").get_attribute("y")) - 4, abs=0.5)


@pytest.mark.parametrize("page", ["on_the_paper"], indirect=True)
def test_the_first_screen_names_the_paper_and_each_cell_opens_its_evidence(page):
    assert "Ye and Zhang" in page.locator("main p").first.inner_text()
    cells = [text.splitlines() for text in page.locator(".claims td").all_inner_texts()]
    assert [cell[0] for cell in cells[4:8]] == ["holds at 1e-10"] * 4
    assert cells[8] == ["not tested", "claimed only on gisette, sido0 and svhn"]
    evidence = page.locator("#claim-6-1")
    assert not evidence.is_visible()
    page.locator(".claims [popovertarget=claim-6-1]").click()
    assert evidence.locator("tbody td:first-child").all_inner_texts() == ["holds"] * 3


def test_pointing_shows_values_and_dragging_zooms(page, chart):
    panel = chart.locator(".panels svg").first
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
    assert NAME in page.locator("#figures h3").last.inner_text()


def test_the_page_fits_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 390
