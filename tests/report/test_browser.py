"""A report with every kind of figure, in headless Chromium."""

import json
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import flightval

ODD = "<script>alert(1)</script>"
STUDY = f"""schema = 1
title = "{ODD}"
data.flight = {{ file = "flight.csv", origin = "flight" }}
data.model = {{ file = "model.csv", origin = "model" }}
system.tether = {{ length = "1174 m", line_density = "3 g/m", stiffness = "9 kN" }}
step.found = {{ use = "modes", series = "flight.{ODD}" }}
step.rod = {{ use = "rod-modes" }}
step.mesh = {{ use = "mesh", exact = "3 m", error = "1 m" }}
step.top = {{ use = "extremes", series = "flight.{ODD}" }}
claim = [
  {{ name = "{ODD}", prediction = "model.{ODD}", referent = "flight.{ODD}" }},
  {{ name = "area", prediction = "mesh.total", referent = "top.mean", metric = "area" }},
  {{ name = "path", prediction = "model.path", referent = "flight.path" }},
  {{ name = "modes", under = "A / B / C", prediction = "rod.modes", referent = "found.modes" }},
  {{ name = "mesh", prediction = "mesh.total", referent = "top.highest" }},
  {{ name = "untested", model = "rod", untested = "Nothing measures it." }},
]
figure = [
  {{ title = "both", values = ["flight.{ODD}", "model.path"] }},
  {{ title = "map", values = ["flight.{ODD}", "rod.modes"], kind = "time-frequency" }},
]
[sweep.line]
claims = "mesh"
axis = [{{ key = "step.mesh.exact", start = "2 m", end = "4 m" }}]
[sweep.plane]
claims = "modes"
marks = [{{ label = "{ODD}", at = ["1 km", "8 kN"] }}]
axis = [
  {{ key = "system.tether.length", start = "900 m", end = "1400 m" }},
  {{ key = "system.tether.stiffness", start = "4 kN", end = "16 kN", scale = "log" }},
]
"""
# The report allows no script, so a page round it does the looking.
PROBE = """<iframe src="report.html" style="width: 360px; height: 640px"></iframe>
<pre></pre><script>
const frame = document.querySelector("iframe");
frame.onload = () => {
  const page = frame.contentDocument, all = (what) => [...page.querySelectorAll(what)];
  all("details").forEach((each) => { each.open = true; });
  const astray = all("a[href^='#']").filter((link) => {
    link.click();
    return page.querySelector(":target")?.id !== link.hash.slice(1);
  });
  document.querySelector("pre").textContent = JSON.stringify({
    links: all("a[href^='#']").length, astray: astray.length,
    images: all("img").filter((each) => each.naturalWidth).length,
    alerts: all(".alert").length, scripts: all("script").length,
    requests: frame.contentWindow.performance.getEntriesByType("resource").length,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    title: all("h1")[0].textContent.length,
  });
};
</script>"""


@pytest.fixture(scope="module")
def folder(plugin, tmp_path_factory):
    folder, time_s = tmp_path_factory.mktemp("report"), np.arange(0, 60, 0.05)
    noise = np.random.default_rng(0).normal(0, 0.02, time_s.size)
    for name, hz, error in (("flight", 0.739, noise), ("model", 0.74, 0)):
        swing = 3 + 0.1 * np.sin(2 * np.pi * hz * time_s) + error
        path = {f"path[{i}] (m)": hz * time_s ** (i + 1) / 60**i for i in range(3)}
        table = pd.DataFrame({"time": time_s, f"{ODD} (m)": swing} | path)
        table.to_csv(folder / f"{name}.csv", index=False)
    (folder / "study.toml").write_text(STUDY)
    assert not flightval.run(folder / "study.toml", out=folder, cache=False).failures
    return folder


def chromium(folder, page, *options):
    names = "chromium", "chromium-browser", "google-chrome"
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("needs Chromium on the PATH")
    alone = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    alone += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={folder / 'profile'}"]
    command = [program, *alone, "--enable-logging=stderr", *options, (folder / page).as_uri()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=180, check=True)
    return done.stdout, [line for line in done.stderr.splitlines() if ":CONSOLE" in line]


def test_it_works_on_a_narrow_screen(folder):
    (folder / "probe.html").write_text(PROBE + "<script>console.error('heard')</script>")
    page, console = chromium(folder, "probe.html", "--allow-file-access-from-files", "--dump-dom")
    seen = json.loads(re.search(r"<pre>(.*)</pre>", page)[1])
    assert seen.pop("links") > 15
    assert seen.pop("images") == len(list(folder.glob("figures/*.svg"))) == 14
    assert seen.pop("title") == len(ODD)
    assert seen == dict.fromkeys(("astray", "alerts", "scripts", "requests", "overflow"), 0)
    assert ["heard" in line for line in console] == [True]


def test_it_prints(folder):
    _, console = chromium(folder, "report.html", f"--print-to-pdf={folder / 'report.pdf'}")
    pages = (folder / "report.pdf").read_bytes().count(b"/Type /Page\n")
    assert 4 <= pages <= 16
    assert not console
