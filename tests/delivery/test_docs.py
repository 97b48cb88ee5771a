"""The manual: its examples run, its links lead somewhere, and its reference is current."""

import os
import re
import runpy
import shlex
import sys
import tomllib
import types
from pathlib import Path

import jsonschema
import numpy as np
import pytest

import flightval
from flightval.cli import app
from flightval.core.paths import bundled
from flightval.study.loading import load_study
from flightval.study.schemas import profile_schema, study_schema

ROOT = Path(__file__).parents[2]
PAGES = {p.name: p for p in [*ROOT.glob("*.md"), *sorted(ROOT.glob("docs/*.md"))]}


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", PAGES[page].read_text(encoding="utf-8"), re.S | re.M)


def follow(page, cli):
    """Does what the page shows, and gives the results of its commands."""
    names, finished = {}, []
    for language, text in blocks(page):
        if saved := re.match(r"# ([\w-]+\.(toml|py))\n", text):
            Path(saved[1]).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, names)
        for line in text.replace("\\\n", "").splitlines() if language == "sh" else ():
            program, *words = shlex.split(os.path.expandvars(line), comments=True) or [""]
            if program == "make":
                assert f"\n{words[0]}:" in (ROOT / "Makefile").read_text()
            elif program == "flightval" and words[0] == "run" and words[1] in bundled("pipelines"):
                load_study(words[1], {})  # `make validate` runs it
            elif program == "flightval":
                finished.append(cli(*(words[: words.index(">")] if ">" in words else words)))
                assert finished[-1].code == 0, f"{line}: {finished[-1].err}"
    return finished


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def _no_slurm(monkeypatch):
    from distributed import LocalCluster

    class SLURMCluster(LocalCluster):
        def __init__(self, *, cores, processes, memory, walltime):
            super().__init__(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0")

        def scale(self, n=None, jobs=None):
            super().scale(1 if jobs else n)

    monkeypatch.setitem(sys.modules, "dask_jobqueue", types.SimpleNamespace(**locals()))


@pytest.mark.usefixtures("recordings", "_no_slurm")
@pytest.mark.parametrize("page", [name for name in PAGES if name != "tutorial.md"])
def test_the_examples_run(page, cli):
    follow(page, cli)
    schemas = [jsonschema.Draft7Validator(each()) for each in (study_schema, profile_schema)]
    for language, text in blocks(page):
        document = tomllib.loads(text) if language == "toml" else {}
        if document and not document.keys() & {"project", "file", "value"}:  # no study or profile
            faults = (
                [e.message for e in s.iter_errors(document) if e.validator != "required"]
                for s in schemas
            )
            assert not min(faults, key=len), text


def test_the_tutorial_gives_what_it_says(cli):
    *_, drafted, edited, _, changed = follow("tutorial.md", cli)
    assert "Frequencies in tension of flight, by simulation: validated" in drafted.out
    assert "── ✗ tension of flight, by simulation: not validated" in drafted.out
    assert "Trust 'Elastic rod' for: Axial frequencies" in edited.out
    assert "(validated → not validated)" in changed.out
    assert "changed inputs: system.tether.stiffness" in changed.out


def test_the_documented_study_takes_its_fit_its_sweep_and_an_outside_model(cli, tmp_path):
    time_s = np.arange(390, 460, 0.05)
    force_n = 2 + np.random.default_rng(0).normal(0, 0.01, time_s.size)
    force_n += sum(0.1 / n * np.cos(2 * np.pi * 0.742 * n * time_s + n) for n in (1, 2, 3))
    table = np.column_stack([time_s, force_n])
    np.savetxt("force.csv", table, delimiter=",", header="time,z", comments="")
    study, fit, sweep, outside = (
        [text for language, text in blocks(page) if language == "toml"][index]
        for page, index in (
            ("studies.md", 0),
            ("studies.md", 1),
            ("maps.md", 0),
            ("own-models.md", 0),
        )
    )
    path = tmp_path / "study.toml"
    path.write_text(study + sweep + outside)
    follow("own-models.md", cli)
    results = flightval.run(path, allow_external=True)
    assert [item.verdict for item in results.claims[0].items] == ["validated"] * 3
    assert results.maps[0].counts.keys() >= {"validated", "not validated"}
    assert results.values["mine"]["period"].value == pytest.approx(68.735, abs=1e-3)
    path.write_text(study + fit)
    results = flightval.run(path)
    assert [item.verdict for item in results.claims[0].items] == ["calibrated"] * 2 + ["validated"]
    stiffness = results.values["stiffness"]["system.tether.stiffness"]
    assert abs(stiffness.value - 0.003 * (2 * 1174 * 0.742) ** 2) < 4 * stiffness.sigma


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```", "", PAGES[page].read_text(encoding="utf-8"), flags=re.S)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        path = PAGES[page].parent / (target or page)
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page_and_command():
    text = PAGES["README.md"].read_text(encoding="utf-8")
    assert not [page.name for page in ROOT.glob("docs/*.md") if f"docs/{page.name}" not in text]
    assert not [c.name for c in app.registered_commands if f"`{c.name}" not in text]


def test_the_reference_is_current():
    made = runpy.run_path(ROOT / "docs/make_reference.py")["reference"]()
    assert PAGES["reference.md"].read_text(encoding="utf-8") == made, "run `make reference`"
