import math
from dataclasses import replace

import pytest

from metdesk.methods.decisions.flight_risk import Barriers
from metdesk.methods.decisions.observing import Spacing


def test_chain_of_barriers():
    chain = Barriers(0.05, 0.8, 0.5, 0.6, 0.9, 0.95, 0.01)
    assert (chain.meeting, chain.entering, chain.risk) == pytest.approx((0.002, 2.9e-4, 2.9e-6))
    assert replace(chain, forecast=0.9).risk == pytest.approx(1.45e-6)
    assert chain.forecast_needed(1.45e-6) == pytest.approx(0.9)
    assert chain.forecast_needed(0.1) == replace(chain, hazard=0).forecast_needed(1e-9) == 0


def test_spacing():
    found = Spacing.losing(0.05, 100)
    assert (found.cutoff, found.body_centred, found.cubic) == pytest.approx((0.039534, 112.38, 79.47), rel=1e-4)


@pytest.mark.parametrize(("x", "lost"), [(1, 0.572407), (2, 0.046012)])
def test_variance_lost(x, lost):
    assert math.isclose(Spacing.losing(lost, 2).cutoff, x, rel_tol=1e-5)
