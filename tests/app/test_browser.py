"""The real command, used in Chromium."""

import os
import signal
import socket
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

pytestmark = pytest.mark.slow
WORK_MS, PHONE = 400_000, {"width": 360, "height": 700}
expect.set_options(timeout=60_000)


@pytest.fixture
def page(browser):
    """A page that must end with no error in a script, and no request to another host."""
    context = browser.new_context(timezone_id="America/New_York")
    page, faults = context.new_page(), []
    page.on("pageerror", faults.append)
    page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
    page.on(
        "request",
        lambda request: request.url.startswith(("http://127.0.0.1:", "data:")) or faults.append(request.url),
    )
    yield page
    context.close()
    assert faults == []


def press(page, name, lands_on):
    with page.expect_navigation():
        page.get_by_role("button", name=name).click()
    page.wait_for_url(lambda address: "working" not in address, timeout=WORK_MS)
    assert page.url.endswith(lands_on), page.locator("main").inner_text()


def look(page):
    """No serious finding from axe, and nothing wider than a phone."""
    page.wait_for_function(
        "() => [...document.querySelectorAll(':not(details) > .chart')].every((one) => one.data)"
    )
    found = Axe().run(page).response["violations"]
    assert [
        (one["id"], one["nodes"][0]["html"]) for one in found if one["impact"] in ("serious", "critical")
    ] == []
    usual = page.viewport_size
    page.set_viewport_size(PHONE)
    page.wait_for_function(f"() => document.documentElement.scrollWidth <= {PHONE['width']}")
    page.set_viewport_size(usual)


def workbook_from(page, tmp_path):
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the workbook").click()
    download.value.save_as(tmp_path / "plan.xlsx")
    return openpyxl.load_workbook(tmp_path / "plan.xlsx")


def fill(row, **cells):
    for label, text in cells.items():
        row.get_by_label(label).fill(text)


def workers(server):
    children = Path(f"/proc/{server.process.pid}/task").glob("*/children")
    found = [int(child) for path in children for child in path.read_text().split()]
    return [child for child in found if b"spawn_main" in Path(f"/proc/{child}/cmdline").read_bytes()]


def is_running(process):
    stat = Path(f"/proc/{process}/stat")
    return stat.exists() and stat.read_text().rpartition(") ")[2][0] != "Z"


def test_the_whole_way_on_the_example_and_a_restart(serve, page, tmp_path):
    with serve(tmp_path / "out") as server:
        page.goto(server.address)
        look(page)
        assert "token" not in page.url
        press(page, "Try the synthetic example", "/reading")
        expect(page.get_by_text("At hospital", exact=False).first).to_be_visible()
        look(page)

        page.get_by_role("link", name="Forecast").click()
        page.get_by_label("How far ahead").fill("1 week")
        page.get_by_text("More settings").click()
        page.get_by_label("Method").select_option("map")
        press(page, "Make the forecast", "/forecast")
        look(page)
        chart, table = (
            page.locator(".chart"),
            pd.read_csv(tmp_path / "out/bayes-ems-app/forecast/forecast.csv"),
        )
        page.get_by_label("Day", exact=True).press("ArrowLeft")
        page.wait_for_function("() => document.querySelector('.chart').data.at(-1).y.length === 168")
        assert chart.evaluate("(one) => one.data.at(-1).y") == pytest.approx(table["mean"].tolist(), abs=0.01)
        chart.hover(position={"x": 0.8 * chart.bounding_box()["width"], "y": 200}, force=True)
        expect(page.locator(".hoverlayer")).to_contain_text("90% range")
        span = "(one) => one.layout.xaxis.range.map(Date.parse).reduce((start, end) => end - start)"
        whole = chart.evaluate(span)
        page.get_by_role("button", name="Zoom in").press("Enter")
        assert chart.evaluate(span) == pytest.approx(whole / 2, rel=0.01)

        page.get_by_role("link", name="Go on to the plan").click()
        look(page)
        page.get_by_role("button", name="Make the plan").click()
        expect(page.get_by_text("The plan is chosen")).to_be_visible(timeout=WORK_MS)
        look(page)
        expect(page.get_by_text("The roster that we recommend")).to_be_visible(timeout=WORK_MS)
        look(page)

        page.get_by_role("link", name="Ask what if").click()
        page.get_by_label("Name").fill("<b>Late</b> crew")
        page.get_by_label("Roster", exact=True).select_option("today")
        fill(page.locator(".line"), Days="Mon-Fri", Start="14:00", End="22:00", Crews="1")
        press(page, "Try it", "/what-if")
        paid = page.get_by_role("row", name="Paid hours").get_by_role("cell").all_inner_texts()
        _, today, later = (int(text.replace(",", "")) for text in paid)
        assert later == today + 40
        page.get_by_text("Units on duty through the week").click()
        expect(page.locator(".legend")).to_contain_text("<b>Late</b> crew")
        look(page)
        page.get_by_label("More calls").fill("7")
        with page.expect_response("**/typed/what-if"):
            page.get_by_label("More calls").press("5")
        (worker,) = workers(server)

    with serve(tmp_path / "out") as server:  # The first was killed.
        page.goto(server.address)
        page.get_by_role("link", name="What if").click()
        expect(page.get_by_role("columnheader", name="<b>Late</b> crew")).to_be_visible()
        expect(page.get_by_label("More calls")).to_have_value("75")
        page.get_by_role("link", name="Take it away").click()
        look(page)
        assert len(workbook_from(page, tmp_path).sheetnames) > 3
    assert not is_running(worker)


def test_the_911_centre_from_a_bad_file_and_a_cancel_to_its_workbook(serve, page, data, tmp_path):
    with serve(tmp_path / "out") as server:
        page.goto(server.address)
        expect(page.get_by_label("Time zone")).to_have_value("America/New_York")
        page.get_by_label("Name of the service").fill("Our centre")
        page.get_by_label("Dispatch export").set_input_files(
            {"name": "calls.xlsx", "mimeType": "text/plain", "buffer": b"PK\x03\x04"}
        )
        press(page, "Read the file", "/calls")
        expect(page.get_by_role("alert")).to_be_focused()
        expect(page.get_by_label("Name of the service")).to_have_value("Our centre")
        look(page)

        page.get_by_label("Dispatch export").set_input_files(data / "jobs" / "decc_2025.csv.gz")
        press(page, "Read the file", "/reading")
        expect(page.get_by_text("mixes kinds of unit")).to_be_visible()
        look(page)
        for agency in ("POLICE", "FIRE"):
            page.get_by_role("checkbox", name=agency).press("Space")
        page.reload()
        expect(page.get_by_role("checkbox", name="POLICE")).not_to_be_checked()
        press(page, "Read again", "/reading")
        expect(page.get_by_text("3,359 calls from")).to_be_visible()
        expect(page.get_by_text("mixes kinds of unit")).to_have_count(0)

        (worker,) = workers(server)
        page.get_by_role("button", name="Make the plan").click()
        expect(page.get_by_role("status")).to_contain_text("patterns", timeout=WORK_MS)
        press(page, "Cancel", "/reading")
        assert not is_running(worker) and not (tmp_path / "out" / "plan.xlsx").exists()

        press(page, "Make the plan", "/plan")
        assert len(workbook_from(page, tmp_path).sheetnames) > 3
        look(page)
        fill(page.locator("#standards .line").first, **{"Share reached": "90", "Within minutes": "9"})
        expect(page.locator("output").first).to_have_text("89.7%")  # As the publisher's records give it.
        page.get_by_label("Within minutes").first.fill("2")
        page.get_by_label("Within minutes").first.press("Enter")
        expect(page.locator("#standards").get_by_role("alert")).to_contain_text("No number of units")
        page.go_back()
        expect(page.get_by_label("Within minutes").first).to_have_value("2")


def test_the_guards_in_a_browser(serve, page, tmp_path):
    with serve(tmp_path / "out") as server:
        assert page.goto(server.site).status == 403
        port = int(server.site.rpartition(":")[2])
        listening = [
            line.split()[1]
            for line in Path("/proc/net/tcp").read_text().splitlines()
            if line.split()[3] == "0A"
        ]
        assert [one for one in listening if one.endswith(f":{port:04X}")] == [f"0100007F:{port:04X}"]
        page.goto(server.address)
        page.evaluate("() => (document.getElementById('choices').dataset.mostBytes = 10)")
        page.get_by_label("Dispatch export").set_input_files(
            {"name": "a.csv", "mimeType": "text/csv", "buffer": b"x" * 11}
        )
        assert "over the limit" in page.get_by_label("Dispatch export").evaluate(
            "(one) => one.validationMessage"
        )

        # Another local site gets the cookie sent with its forms. This one even knows the form's token.
        token = page.locator("[name=form-token]").first.input_value()
        (tmp_path / "index.html").write_text(
            f'<form method="post" action="{server.site}/calls"><input name="form-token" value="{token}">'
            '<input name="title" value="Forged"><button>Send</button></form>'
        )
        with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as other:
            threading.Thread(target=other.serve_forever, daemon=True).start()
            page.goto(f"http://127.0.0.1:{other.server_port}/")
            with page.expect_navigation() as forged:
                page.get_by_role("button").click()
            other.shutdown()
        assert forged.value.status == 403
        page.goto(server.site)
        expect(page.get_by_label("Name of the service")).to_have_value("")

        (worker,) = workers(server)
        os.kill(server.process.pid, signal.SIGINT)
        assert server.process.wait(60) == 130 and not is_running(worker)


def test_a_worker_that_dies_is_reported_and_replaced(serve, page, tmp_path):
    with serve(tmp_path / "out") as server:
        page.goto(server.address)
        page.get_by_role("button", name="Try the synthetic example").click()
        page.wait_for_url("**/working")
        os.kill(*workers(server), signal.SIGKILL)
        expect(page.get_by_role("alert")).to_contain_text("The work stopped")
        page.get_by_label("Dispatch export").set_input_files(
            {"name": "a.csv", "mimeType": "text/csv", "buffer": b""}
        )
        press(page, "Read the file", "/calls")
        expect(page.get_by_role("alert")).to_contain_text("a.csv")


def test_a_port_that_is_taken_is_refused(cli, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = cli("app", "--out", tmp_path / "out", "--port", taken.getsockname()[1], "--no-browser")
    assert done.exit_code == 2 and "Choose another --port" in done.stderr and not (tmp_path / "out").exists()


def test_a_second_app_in_one_folder_is_refused(serve, cli, tmp_path):
    with serve(tmp_path / "out"):
        done = cli("app", "--out", tmp_path / "out", "--port", 0, "--no-browser")
    assert done.exit_code == 2 and "already running" in done.stderr and "another --out" in done.stderr
