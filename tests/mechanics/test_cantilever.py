import numpy as np
import pytest

from flightval.mechanics.cantilever import cantilever_mode


def test_published_constants():
    modes = [cantilever_mode(n) for n in (1, 2, 3)]
    assert [m.frequency_factor for m in modes] == pytest.approx(
        [3.5160, 22.0345, 61.6972], abs=1e-4
    )
    assert [m.stiffening for m in modes] == pytest.approx([1.193, 6.478, 17.860], abs=1e-3)


@pytest.mark.parametrize("number", [1, 2, 7, 20])
def test_the_moment_has_its_closed_form_in_high_modes_too(number):
    mode = cantilever_mode(number)
    assert np.abs(mode.moment) == pytest.approx(2 / mode.frequency_factor, rel=1e-8)


def test_the_four_integrals_that_tyc_gives():
    mode = cantilever_mode(1)
    found = mode.mean, mode.moment, mode.stiffening, mode.root_stiffening
    assert found == pytest.approx([0.783, 0.569, 1.193, 1.571], abs=5e-4)
