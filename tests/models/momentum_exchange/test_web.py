import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flightval import InputError
from flightval.core.values import Estimate
from flightval.ingest.datasets import load_dataset
from flightval.models.momentum_exchange.web import (
    factorial_effects,
    sector_points,
    space_web,
    web_factorial,
)
from flightval.models.momentum_exchange.web_kernel import PATHS, weights

THESIS = load_dataset("mckenzie-tethers").values


def web(web_kg=27, tip_kg=10, robot_kg=2, asymmetry_deg=1, spin=0.1, spokes=3, **options):
    design = (web_kg, tip_kg, robot_kg, math.radians(asymmetry_deg), spin, 100, spokes, 100)
    return space_web(*design, **{"stiffness_n_m": 122.69, "duration_s": 100} | options)


def test_the_mesh():
    assert 6 * len(sector_points(3)) == 96
    assert 6 * len(sector_points(3)) + 6 + 1 == 103
    a, b = sector_points(2).T
    moments = [each.mean() for each in (a, b, a * a, b * b, a * b)]
    assert moments == pytest.approx([1 / 3, 1 / 3, 13 / 81, 13 / 81, 7 / 81])
    assert sector_points(200).prod(axis=1).mean() == pytest.approx(1 / 12, rel=1e-4)


def test_the_offset_at_the_start():
    found = [web(each)["start_offset"].value for each in (27, 40.5)]
    assert found == pytest.approx([0.3355, 0.3615], abs=5e-4)


def test_the_offset_of_a_folded_web():
    found = [
        web(*each)["folded_offset"].value for each in ((135, 10, 2), (270, 2, 10), (148.5, 6, 5.5))
    ]
    assert found == pytest.approx([46.49, 53.20, 47.17], abs=0.03)


@pytest.mark.parametrize(
    ("mechanics", "offsets_m"), [("correct", [0.37, 0.55]), ("published", [0.42, 3.69])]
)
def test_the_largest_offset(mechanics, offsets_m):
    found = [web(each, mechanics=mechanics)["largest_offset"].value for each in (27, 270)]
    assert found == pytest.approx(offsets_m, abs=0.02)


def test_the_effects_of_the_published_factorial():
    found, printed = factorial_effects(THESIS["factorial"])["effects"], THESIS["effects"]
    assert [found.pick(each).value for each in printed.labels] == pytest.approx(
        printed.value, abs=0.3
    )
    with pytest.raises(InputError, match="5 factors need 32 cells"):
        factorial_effects(Estimate([1, 2, 3, 4]))


def test_the_factorial_labels_its_cells():
    levels = (27, 270), (2, 10), (1, 10), (0, math.radians(1)), (0.1, 0.2)
    cells = web_factorial(*levels, 100, 3, 100, 122.69, 100)["cells"]
    assert cells.pick("+--+-").value == web(270, 2, 1)["largest_offset"].value
    assert cells.labels == THESIS["factorial"].labels


@settings(max_examples=20)
@given(st.lists(st.sampled_from(PATHS), min_size=3, max_size=6), st.floats(0, 20))
def test_crawling_robots_cannot_change_the_momentum(paths, asymmetry_deg):
    found = web(40, 10, 10, asymmetry_deg, spokes=len(paths), paths=tuple(paths))["momentum"].values
    assert found == pytest.approx(found[0], rel=1e-7)


def test_the_momentum_and_energy_are_those_of_the_single_masses():
    paths = ("spiral", "rim", "outward", "hub")
    run = web(40, 10, 6, 5, spokes=4, paths=paths, duration_s=20)
    time_s, sectors = run["spin"].time_s, np.radians(run["sectors"].values)
    angles = np.cumsum(sectors, axis=1) - sectors
    turned = (
        np.cumsum(np.gradient(time_s) * run["spin"].values) - time_s[1] * run["spin"].values / 2
    )
    tips = 100 * np.exp(1j * (angles - angles.mean(axis=1)[:, None] + turned[:, None]))
    places, masses = [0 * tips[:, 0], *tips.T], [100, 10, 10, 10, 10]
    for k, path in enumerate(paths):
        places += [a * tips[:, k] + b * tips[:, (k + 1) % 4] for a, b in sector_points(2)]
        walk = [weights(PATHS.index(path), t / 20, 4) for t in time_s]
        steps = zip(tips, walk, strict=True)
        places.append([a * z[(k + n) % 4] + b * z[(k + n + 1) % 4] for z, (n, a, b, *_) in steps])
        masses += [10 / 9] * 9 + [6]
    centre = np.array(masses) @ np.array(places) / sum(masses)
    apart = np.array(places) - centre
    speeds, at = np.gradient(apart, time_s, axis=1), [250, 777, 1800]
    stored = 122.69 / 2 * (np.maximum(sectors - np.pi / 2, 0) ** 2).sum(axis=1)
    assert np.abs(centre) == pytest.approx(run["offset"].values, abs=1e-9)
    momentum, energy = masses @ (apart.conj() * speeds).imag, masses @ np.abs(speeds) ** 2 / 2
    assert momentum[at] == pytest.approx(run["momentum"].values[at], rel=1e-4)
    assert (energy + stored)[at] == pytest.approx(run["energy"].values[at], rel=1e-4)


def test_only_correct_mechanics_conserves():
    parked = {"asymmetry_deg": 15, "paths": ("tip",)}
    assert np.ptp(web(**parked)["energy"].values) < 1e-4
    assert np.ptp(web(mechanics="published", **parked)["energy"].values) > 1
    walked = web(robot_kg=10, paths=("spiral",), mechanics="published")
    assert walked["final_momentum"].value > 1.05 * walked["start_momentum"].value


@pytest.mark.parametrize("tip_kg", [1.0, 2.0, 5.0, 8.0])
def test_a_fast_web_folds_if_its_hub_recoils_less_than_its_sectors_pull(tip_kg):
    recoil_kg, sector_kg = (tip_kg + 6) ** 2 / (127 + 3 * tip_kg), 9 * 7 / 81
    found = web(27, tip_kg, 0, 0.1, 2.0, stiffness_n_m=0)
    assert found["stability"].outcome == ("stable" if recoil_kg > sector_kg else "unstable")
    assert bool(found["offset"].problems) == (recoil_kg < sector_kg)
