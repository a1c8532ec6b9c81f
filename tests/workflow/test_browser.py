"""The report in headless Chromium."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

from tests.workflow import pages

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs chromium on PATH")

# A window cannot be as narrow as a phone, but a frame can.
FRAME = '<iframe width={} srcdoc="{}"></iframe>'
MEASURE = """<script>
const measure = frame => {
  const page = frame.contentDocument, images = [...page.images];
  const cells = [...page.querySelectorAll(".week tbody td")].map(cell => cell.getBoundingClientRect());
  return {
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    scales: images.map(image => image.naturalWidth && image.width / image.naturalWidth),
    hoursRunDown: cells[1].top > cells[0].top,
    zones: [...page.querySelectorAll("bdi")].map(name => name.textContent),
    fetched: frame.contentWindow.performance.getEntriesByType("resource").length,
  };
};
onload = () => document.body.textContent = JSON.stringify([...document.body.children].map(measure));
</script>"""


def chromium(folder, *words):
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
    flags += " disable-component-update" + " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [CHROMIUM, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={folder / 'profile'}"]
    return subprocess.run(
        [*command, *words], capture_output=True, encoding="utf-8", check=True, timeout=300
    ).stdout


def test_the_page_fits_desktops_and_phones_with_legible_charts(ran, zoned, compared, tmp_path):
    views = [(run, width) for run in (ran, zoned, compared) for width in (1280, 360)]
    frames = [
        FRAME.format(width, html.escape((run.out / "report.html").read_text("utf-8"))) for run, width in views
    ]
    (tmp_path / "frames.html").write_text(f"<meta charset=utf-8>{MEASURE}{''.join(frames)}", "utf-8")
    dump = chromium(tmp_path, "--dump-dom", (tmp_path / "frames.html").as_uri())
    measured = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dump)[1]))
    for (run, width), found in zip(views, measured, strict=True):
        assert found["overflow"] == found["fetched"] == 0
        assert len(found["scales"]) >= 9
        assert all(0.75 < scale < 1.3 for scale in found["scales"])
        assert found["hoursRunDown"] == (width == 360)
        assert set(found["zones"]) == set(pages.ZONES if run is zoned else ())


@pytest.mark.parametrize("run", ["ran", "compared"])
def test_the_page_prints_on_a_few_sheets(run, request, tmp_path):
    ran = request.getfixturevalue(run)
    chromium(tmp_path, f"--print-to-pdf={tmp_path / 'report.pdf'}", (ran.out / "report.html").as_uri())
    assert 3 <= len(re.findall(rb"/Type\s*/Page\b", (tmp_path / "report.pdf").read_bytes())) <= 6
