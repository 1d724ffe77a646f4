"""The report, opened offline in a real browser."""

import os
import re
import shutil

import numpy as np
import pytest
from plotly.offline import get_plotlyjs

from speedcast.report import chart_data
from speedcast.storage.model_file import shipped_path

ODD_NAME = "<b>x&y"
ODD_MODEL = "<i>m&m"


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("google-chrome")
    if not program:
        required = os.environ.get("SPEEDCAST_REQUIRE_DATA") == "1"  # The project's own full check.
        (pytest.fail if required else pytest.skip)("no chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=program, args=["--disable-gpu", "--disable-quic"]
        )


@pytest.fixture
def open_report(browser, tmp_path):
    page, complaints = browser.new_page(offline=True), []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("requestfailed", lambda request: complaints.append(request.url))

    def open_it():
        page.goto((tmp_path / "report.html").as_uri())
        return page

    yield open_it
    page.close()
    assert not complaints


def test_names_stay_text_and_the_timeline_works(run, write_drive, open_report, tmp_path):
    write_drive("in/plain.csv", 200)
    write_drive(f"in/{ODD_NAME}.csv", 200, period=15)
    (tmp_path / "in/<img src=x>.csv").write_text("no drive\n")
    shutil.copy(shipped_path("decay"), ODD_MODEL)
    run("evaluate", "in", "--model", ODD_MODEL, "--report", "report.html", status=2)
    page = open_report()
    assert page.locator("main b, main i, main img").count() == 0
    assert page.locator(".card h2").first.inner_text() == f"Use {ODD_MODEL}"
    assert ODD_MODEL in page.locator("#mae .legend").text_content()
    assert "<img src=x>.csv" in page.locator("#inputs .alert").inner_text()

    def span():
        return page.evaluate("course.layout.xaxis.range[1] - course.layout.xaxis.range[0]")

    page.select_option("#drive", "plain")
    page.locator("#worst a", has_text=ODD_NAME).first.click()
    assert page.input_value("#drive") == ODD_NAME
    assert span() <= 90
    page.click("#whole")
    assert span() == 200
    box = page.locator("#course").bounding_box()
    page.mouse.move(box["x"] + 200, box["y"] + 150)
    page.mouse.down()
    page.mouse.move(box["x"] + 400, box["y"] + 150, steps=5)
    page.mouse.up()
    page.wait_for_function("view.to - view.from < 60")
    assert page.evaluate("fansInView().length") >= 8


def test_events_are_listed_drawn_and_stay_text(run, open_report, tmp_path):
    rows = "".join(f"{k / 10},20,{400 - 2 * k},-20\n" for k in range(198))
    (tmp_path / "wall.csv").write_text("time,ego_speed,gap,rel_speed\n" + rows)
    events = f"wall,10,20,19.5,{ODD_NAME}\nwall,1,5,4,calm\n"
    (tmp_path / "events.csv").write_text("drive,start,end,deadline,kind\n" + events)
    options = "--events", "events.csv", "--warning", "hold=2", "--report", "report.html"
    output = run("evaluate", "wall.csv", *options)
    page = open_report()
    opening = page.locator("main > :first-child").inner_text()
    assert opening.split() == output.partition("Mean absolute error")[0].split()
    assert page.locator("main b").count() == 0
    assert "hold=2" in page.locator("#warnings").inner_text()
    met, missed = page.locator("#event-list td:last-child").all_inner_texts()
    assert (float(met.removesuffix(" s")) > 1, missed) == (True, "missed")
    page.select_option("#kind", ODD_NAME)
    assert page.locator("#event-list a:visible").count() == 1
    assert page.evaluate("curve.data[1].y") == [1]
    page.click("#event-list a")
    assert ODD_NAME in page.locator("#course").text_content()
    spans = page.evaluate("course.layout.shapes.map((shape) => [shape.x0, shape.x1])")
    assert [pytest.approx([10, 20]), pytest.approx([19.5, 19.5])] == spans[1:3]
    page.select_option("#kind", "calm")
    assert page.evaluate("curve.data[1].y") == [0]


def test_the_timeline_shows_the_power_and_the_scenarios(run, open_report, tmp_path):
    rows = "".join(f"{k / 10},{15 + k % 2 / 100},{8000 + k % 2}\n" for k in range(400))
    (tmp_path / "a.csv").write_text("time,ego_speed,power\n" + rows)
    run("evaluate", "a.csv", "--report", "report.html")
    page = open_report()

    def drawn(name, axis="y"):
        trace = f"course.data.find((t) => t.name == '{name}' && (t.yaxis ?? 'y') == '{axis}')"
        return page.evaluate(trace + ".y.filter(Number.isFinite)")

    page.select_option("#model", "adaptive")
    assert set(drawn("measured power", "y2")) == {8}
    run("predict", "a.csv", "--energy", "--out", "out")
    table = np.genfromtxt("out/a.csv", delimiter=",", names=True)
    row = table[table["time"] == 4][0]
    watts = [row[f"power_{second}s"] for second in range(1, 11)]
    assert drawn("forecast", "y2")[:10] == pytest.approx(np.divide(watts, 1000), abs=0.006)
    assert drawn("scenarios") == []
    page.check("#scenarios")
    assert len(drawn("scenarios")) == 20 * len(drawn("forecast")) > 0
    assert sum(drawn("scenarios")) == pytest.approx(20 * sum(drawn("forecast")), rel=0.1)
    page.select_option("#model", "cs")
    assert drawn("scenarios") == []


def test_a_parked_car_with_no_radar_makes_a_report(run, open_report, tmp_path):
    rows = "".join(f"{k / 10},0\n" for k in range(200))
    (tmp_path / "parked.csv").write_text("time,ego_speed\n" + rows)
    (tmp_path / "instant.csv").write_text("time,ego_speed\n0,5\n")
    run("evaluate", "instant.csv", "parked.csv", "--report", "report.html")
    text = open_report().locator("main").inner_text()
    assert "One drive cannot tell" in text
    assert "nan" not in text.lower().split()


def test_the_public_test_drives_are_scored_and_fit_in_10_mb(run_json, data, open_report, tmp_path):
    models = run_json("evaluate", data / "drives/i24/test", "--report", "report.html")["models"]
    assert models["cs"]["mean_mae"] == pytest.approx(0.960, rel=0.01)
    ours, baseline = models["adaptive"]["energy"], models["cs"]["energy"]
    for figure in ("traction", "peak_power", "net", "power"):
        assert ours[figure]["mae"] < baseline[figure]["mae"]
    # Most stretches of freeway recover nothing, so "nothing" has a lower MAE than the true mean.
    assert abs(ours["recoverable"]["bias"]) < abs(baseline["recoverable"]["bias"]) / 3
    assert (tmp_path / "report.html").stat().st_size < 10e6
    assert open_report().locator("#drive option").count() == 12


def test_a_fleet_keeps_the_timelines_that_matter(run, write_drive, tmp_path, monkeypatch):
    monkeypatch.setattr(chart_data, "_MOST_SECONDS", 130)
    for name in "abc":
        write_drive(f"in/{name}.csv")
    run("evaluate", "in", "--report", "report.html")
    assert "timelines of 2 of the 3 drives" in (tmp_path / "report.html").read_text("utf-8")


def test_the_route_is_drawn_in_metres_and_no_coordinate_is_kept(
    run, write_drive, write_route, open_report, tmp_path
):
    write_drive("in/a.csv")
    text = write_route("in/b.csv").read_text()
    (tmp_path / "in/c.csv").write_text(text.replace(",-29.999", ",~29.999", 1))
    run("evaluate", "in", "--report", "report.html")
    own_text = (tmp_path / "report.html").read_text("utf-8").replace(get_plotlyjs(), "")
    assert "is not a number" in own_text
    assert not re.findall(r"\b(?:29\.99|19\.99|30\.00|20\.00)\d{3}", own_text)

    page = open_report()
    gains = page.locator("#gains td.name").all_inner_texts()
    assert gains == ["accelerometer", "pedal", "second lead", "position", "brake"]
    assert page.locator("#route-drive option").all_inner_texts() == ["b", "c"]
    east, north = page.evaluate("[plan.data[0].x, plan.data[0].y].map((v) => Math.max(...v))")
    assert 400 < east < 520
    assert 240 < north < 280
    page.locator("#plan").scroll_into_view_if_needed()
    dot = page.locator("#plan .scatterlayer .point").last.bounding_box()
    page.mouse.move(dot["x"] + 4, dot["y"] + 4)
    page.wait_for_selector("#plan .hovertext")
    page.mouse.click(dot["x"] + 4, dot["y"] + 4)
    page.wait_for_function("view.marked !== null")
    assert page.input_value("#drive") == "c"
