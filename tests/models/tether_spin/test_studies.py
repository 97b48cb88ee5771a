import pytest

import flightval


def test_the_ground_tests_show_the_two_known_disagreements():
    results = flightval.run("ground-tests")
    failing = [claim.name for claim in results.claims if claim.verdict == "not validated"]
    assert [name.partition(":")[0] for name in failing] == ["Known disagreement"] * 2
    first, second = (claim.items[0] for claim in results.claims[:2])
    assert (first.error / 168, second.error / 200) == pytest.approx((0.059, 0.030), abs=0.001)
    assert results.claims[0].evidence == "ground test"
