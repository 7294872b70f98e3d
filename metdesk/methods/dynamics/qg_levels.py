"""The vertical scheme of Mutalov and Rukhovets (1974): ten levels, from 50 hPa at the top down to 950 hPa."""

import numpy as np
from numpy.typing import NDArray

from metdesk.methods.dynamics.plane import Modes

LEVELS_HPA = np.arange(50.0, 1000.0, 100.0)
REFERENCE_CORIOLIS = 1.2e-4
# Between the levels, j² over the squared stability parameter, in m⁻².
COUPLING = np.arange(1, 10) ** 2 / (1e12 * np.array([1.3, 1.3, 0.8, 0.5, 0.5, 0.6, 0.7, 0.8, 1.1]))
GROUND_COUPLING = 4.8e-12
# The first three empirical orthogonal functions of the 24 h change of height.
_CHANGE_SHAPES = np.array(
    [
        [0.164, 0.332, 0.450, 0.454, 0.398, 0.324, 0.261, 0.226, 0.202, 0.177],
        [0.707, 0.350, 0.161, 0.018, -0.078, -0.147, -0.196, -0.256, -0.318, -0.345],
        [0.633, -0.130, -0.303, -0.279, -0.145, 0.038, 0.164, 0.271, 0.359, 0.402],
    ]
).T


def stretching(coupling: NDArray = COUPLING) -> NDArray:
    """Return the (10, 9) matrix that takes values between the levels to their weighted differences on the levels."""
    differences = np.eye(10, 9) - np.eye(10, 9, -1)
    differences[-1, -2:] = 1 / 3, -3
    return differences * coupling


def vertical_matrix(coupling: NDArray = COUPLING, ground: float = GROUND_COUPLING) -> NDArray:
    matrix = stretching(coupling) @ np.diff(np.eye(10), axis=0)
    matrix[-1, -1] -= ground
    return matrix


def vertical_modes(three_parameters: bool = False) -> Modes:
    """With three parameters the levels are rebuilt through the empirical functions; cutting the sum stops growth."""
    modes = Modes.of(vertical_matrix())
    if not three_parameters:
        return modes
    project = modes.project[:3]
    return Modes(modes.eigenvalues[:3], project, _CHANGE_SHAPES @ np.linalg.inv(project @ _CHANGE_SHAPES))


def between_levels(from_hpa: NDArray, values: NDArray, to_hpa: NDArray) -> NDArray:
    """Interpolate along the first axis in ln p; beyond the outermost levels their values stand."""
    order = np.argsort(from_hpa)
    weights = [np.interp(np.log(to_hpa), np.log(from_hpa[order]), one[order]) for one in np.eye(len(from_hpa))]
    return np.tensordot(np.array(weights).T, values, 1)
