"""The package as users get it: its documented examples, and its wheel."""

import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

import flightval

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def test_every_public_name_exists():
    assert all(getattr(flightval, name).__doc__ for name in flightval.__all__)


def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks("python.md", "python"):
        exec(block, names)
    assert names["found"].modes[0].frequency_hz == pytest.approx(0.739, abs=1e-3)
    assert (tmp_path / "out/report.html").exists()


def test_the_documented_study_and_its_fit_run(tmp_path):
    time_s = np.arange(390, 460, 0.05)
    force_n = 2 + np.random.default_rng(0).normal(0, 0.01, time_s.size)
    force_n += sum(0.1 / n * np.cos(2 * np.pi * 0.742 * n * time_s + n) for n in (1, 2, 3))
    table = np.column_stack([time_s, force_n])
    np.savetxt(tmp_path / "force.csv", table, delimiter=",", header="time,z", comments="")
    study, fit = blocks("studies.md", "toml")[:2]
    path = tmp_path / "study.toml"
    path.write_text(study)
    assert [item.verdict for item in flightval.run(path).claims[0].items] == ["validated"] * 3
    path.write_text(study + fit)
    results = flightval.run(path)
    assert [item.verdict for item in results.claims[0].items] == ["calibrated"] * 2 + ["validated"]
    stiffness = results.values["stiffness"]["system.tether.stiffness"]
    assert abs(stiffness.value - 0.003 * (2 * 1174 * 0.742) ** 2) < 4 * stiffness.sigma


def test_links_in_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def test_the_wheel_runs_a_bundled_study_away_from_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    site = tmp_path / "site é"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    subprocess.run(
        [sys.executable, "-m", "flightval", "run", "oedipus-c"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(site)},
        check=True,
    )
    assert str(site) in (tmp_path / "out/oedipus-c/report.html").read_text(encoding="utf-8")
