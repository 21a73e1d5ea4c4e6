"""The report in a real browser."""

import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from resample_gym import audit, auditing
from resample_gym.auditing.suite import QUICK, Cell, Suite

BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "chrome"])), None)
FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]
# The report has no script, so a page around it reads what the browser made of it.
INSPECTOR = """<!doctype html><meta charset="utf-8">
<iframe src="report.html" width="400"></iframe><pre id="found"></pre>
<script>
onload = () => {
  const page = frames[0].document, all = (query) => [...page.querySelectorAll(query)];
  const colours = (image) => {
    const canvas = new OffscreenCanvas(300, 200).getContext("2d");
    canvas.drawImage(image, 0, 0, 300, 200);
    return new Set(new Uint32Array(canvas.getImageData(0, 0, 300, 200).data.buffer)).size;
  };
  found.textContent = JSON.stringify({
    title: page.title,
    defender: page.getElementById("defender").innerText,
    verdict: page.getElementById("verdict").innerText,
    pictures: Object.fromEntries(all("img").map((image) => [image.parentNode.id, colours(image)])),
    links: all("[src], [href]").map((element) => (element.src || element.href).slice(0, 5)),
    injected: all("script, marquee").length,
    results: all("#cells tbody td:last-child").map((cell) => cell.innerText),
    commands: all("pre").map((block) => block.textContent),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  });
};
</script>"""


@pytest.mark.skipif(BROWSER is None, reason="no Chromium on PATH")
def test_the_report_stands_alone_and_names_stay_text(tmp_path, monkeypatch, few_rivals):
    name = "<marquee>\"'&amp; $\\x$ {{ 7*7 }} 規則<script>.py"
    file = shutil.copy(Path(__file__).with_name("audited_rules.py"), tmp_path / name)
    groups = Cell.of("participant-group", "groups", {"groups": 8, "horizon": 127})
    rungs = {n: {"objects": n, "horizon": 127} for n in (32, 64)}
    ladder = replace(QUICK.climbs[0], ladder=replace(QUICK.climbs[0].ladder, rungs=rungs))
    suite = Suite(
        "quick",
        (replace(QUICK.cells[1], compares=True), groups),
        2,
        4,
        (ladder,),
        effort=1,
        ks=(3,),
    )
    monkeypatch.setattr(auditing, "QUICK", suite)
    document = audit(f"{file}:Landmark", tmp_path / "out", quick=True, workers=0)
    alone = tmp_path / "alone"
    alone.mkdir()
    shutil.copy(tmp_path / "out/report.html", alone)
    (alone / "inspector.html").write_text(INSPECTOR)
    profile = f"--user-data-dir={tmp_path / 'profile'}"
    command = [BROWSER, *FLAGS, profile, "--allow-file-access-from-files", "--dump-dom"]
    dom = subprocess.check_output([*command, (alone / "inspector.html").as_uri()], timeout=180)
    found = json.loads(html.unescape(re.search('id="found">(.*?)</pre>', dom.decode(), re.S)[1]))

    assert found["defender"] == f"{file}:Landmark"
    assert found["title"] == f"Audit of {file}:Landmark: held"
    assert found["injected"] == 0
    assert found["verdict"].startswith("held")
    assert "evidence and not proof" in found["verdict"]
    assert set(found["pictures"]) == {"timeline", "growth", "frontier", "cost", "burst"}
    assert min(found["pictures"].values()) > 50
    assert set(found["links"]) == {"data:"}
    assert found["results"] == ["held", "held", "held", "not deciding"]
    rows = [row for cell in document["cells"] for row in (cell, *cell["built_in"].values())]
    assert {row["replay"] for row in rows} <= set(found["commands"])
    assert found["overflow"] == 0
