"""Comparison with figures as they are printed."""

import pytest


def printed(figures):
    """Return a list that equals numbers within half a unit of each figure's last digit."""
    return [
        pytest.approx(float(figure), abs=0.500001 * 10 ** -len(figure.partition(".")[2])) for figure in figures.split()
    ]
