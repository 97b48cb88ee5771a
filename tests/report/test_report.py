import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

import flightval
from flightval.core.thinning import thinned
from flightval.report import gallery, plates
from flightval.study.cache import Cache
from tests.conftest import QUICK


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def values(self, name):
        return [attributes[name] for _, attributes in self.tags if name in attributes]

    def figures(self):
        images = (base64.b64decode(source.partition(",")[2]) for source in self.values("src"))
        return ["".join(ElementTree.fromstring(image).itertext()) for image in images]


def test_the_report_is_one_file_in_the_promised_order(tmp_path):
    results = flightval.run(QUICK, out=tmp_path)
    page = Page(tmp_path / "report.html")
    ids = page.values("id")
    assert (
        ids.index("verdicts")
        < ids.index("claim-1")
        < ids.index("problems")
        < ids.index("provenance")
    )
    assert all(link.startswith("data:") or link[1:] in ids for link in page.values("href"))
    assert all(source.startswith("data:") for source in page.values("src"))
    assert len(page.figures()) == len(results.claims)
    assert "Frequency (Hz)" in page.figures()[0]
    assert "Can be trusted for: Second boom flapping line, to 5 % (evidence: flight)" in page.text
    assert results.provenance["inputs"][0].sha256 in page.text


def test_users_text_stays_text(cli, write, tmp_path):
    odd = "<script>$x^$[red]&"
    (tmp_path / "a.csv").write_text(f"time,{odd}\n0,1\n1,2\n2,\n3,4\n")
    (tmp_path / "b.csv").write_text(f"time,{odd}\n0,1\n1,2\n2,3\n")
    study = write(
        f"""title = "{odd}\\u001b[2J"
description = "{odd}"
data.a = {{ file = "a.csv" }}
data.b = {{ file = "b.csv", origin = "model" }}
[[claim]]
name = '" onload="{odd}'
under = "{odd}"
reason = "{odd}"
prediction = "b.{odd}"
referent = "a.{odd}"
tolerance = 0.5
"""
    )
    done = cli("run", study, "--out", tmp_path)
    assert odd in done.out
    assert "\x1b" not in done.out
    page = Page(tmp_path / "report.html")
    assert "script" not in [tag for tag, _ in page.tags]
    assert not page.values("onload")
    assert odd in page.text
    assert odd in page.figures()[0]
    assert "lie outside the prediction" in page.text
    assert "not estimated" in page.text


@given(st.integers(0, 49_999))
def test_thinning_keeps_peaks_and_gaps(peak):
    time_s = np.r_[0:25_000, 40_000:65_000] / 100
    values = np.sin(time_s)
    values[peak] = 9
    thin_s, thin = thinned(time_s, values)
    assert thin.size < 1300
    assert thin_s[np.nanargmax(thin)] == time_s[peak]
    (hole,) = np.flatnonzero(np.isnan(thin))
    assert thin_s[[hole - 1, hole + 1]].tolist() == [249.99, 400]


def test_figures_come_from_the_cache_until_anything_changes(tmp_path, monkeypatch):
    first = flightval.run(QUICK, out=tmp_path / "a")
    monkeypatch.setattr(plates, "saved", lambda figure: 1 / 0)
    flightval.run(QUICK, out=tmp_path / "b")
    assert Page(tmp_path / "b/report.html").figures() == Page(tmp_path / "a/report.html").figures()
    changed = flightval.run(QUICK, out=tmp_path / "a", set={"claim[0].tolerance": "6 %"})
    assert changed.verdict == first.verdict
    assert "A figure could not be drawn" in Page(tmp_path / "a/report.html").text
    assert not list((tmp_path / "a/figures").iterdir())


def test_files_for_a_build_server(tmp_path):
    changes = {"claim[4].expect": "not validated", "claim[0].name": "a | <b>*c*"}
    flightval.run(QUICK, out=tmp_path, set=changes)
    (suite,) = ElementTree.parse(tmp_path / "junit.xml").getroot()
    assert (suite.get("tests"), suite.get("failures")) == ("6", "1")
    assert suite.find("testcase[failure]").get("name") == "Second boom flapping line"
    assert suite[0].get("name") == "a | <b>*c*"
    summary = (tmp_path / "summary.md").read_text(encoding="utf-8")
    page = MarkdownIt().enable("table").render(summary)
    assert "<td>a | &lt;b&gt;*c*</td>" in page
    assert page.count("(not as expected)") == 1


def test_a_notebook_shows_tables_and_figures():
    results = flightval.run(QUICK)
    assert "Second boom flapping line" in results._repr_html_()
    assert "wave 1" in results.values["rod"]["modes"]._repr_html_()
    series = flightval.Series([0, 1, 2], [1, 3, 2], "m", name="<b>")
    assert "&lt;b&gt;, Series, m" in series._repr_html_()
    assert "data:image/png" in series._repr_html_()
    assert "rmse" in flightval.score(series, series)._repr_html_()


def test_a_file_that_another_program_holds_gives_a_message(cli, tmp_path, monkeypatch):
    def held(scratch, target):
        raise PermissionError(13, "Access is denied", str(scratch), None, str(target))

    monkeypatch.setattr("pathlib.Path.replace", held)
    done = cli("run", QUICK, "--out", tmp_path)
    assert done.code == 2
    assert f"cannot write {tmp_path / 'results.json'} (Access is denied)" in done.err


def test_cached_figures_are_renewed_with_the_code_that_draws_them(monkeypatch):
    drawn, results = [], flightval.run(QUICK)
    monkeypatch.setattr(plates, "claim_figures", lambda claim: drawn.append(claim) or [])
    for digest, times in (("old", 1), ("old", 1), ("new", 2)):
        monkeypatch.setattr(gallery, "source_digest", lambda root, digest=digest: digest)
        gallery.gallery(results, Cache())
        assert len(drawn) == times * len(results.claims)
