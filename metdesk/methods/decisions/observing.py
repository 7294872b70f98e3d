"""The spacing of observations that resolves a three-dimensional field (Dobrotvorsky and Trenin, 1985).

The field is isotropic, with correlation exp(-r²/scale²). Lengths are in any one unit.
"""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Spacing:
    cutoff: float  # the highest wavenumber that is resolved

    @classmethod
    def losing(cls, share: float, scale: float) -> "Spacing":
        """Return the spacing that loses this share of the variance.

        The integral of the spectrum above the cut-off, erfc(x) + 2x exp(-x²)/√π with x = cutoff·scale/2, is the upper
        incomplete gamma function Q(3/2, x²).
        """
        from scipy.special import gammainccinv

        return cls(2 * math.sqrt(gammainccinv(1.5, share)) / scale)

    @property
    def cubic(self) -> float:
        return math.pi / self.cutoff

    @property
    def body_centred(self) -> float:
        """The edge of a cube with a further point at its centre, which is the sparsest lattice that serves."""
        return math.sqrt(2) * self.cubic
