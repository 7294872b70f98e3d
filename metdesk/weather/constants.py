"""Physical constants, in SI units, defined once."""

G = 9.80665  # standard gravity, m s-2
RD = 287.04749  # gas constant of dry air, J kg-1 K-1
RV = 461.52311  # gas constant of water vapour, J kg-1 K-1
CP = 1004.66622  # specific heat of dry air at constant pressure, J kg-1 K-1
LV = 2.50084e6  # latent heat of vaporisation at 0 °C, J kg-1
EPSILON = RD / RV
KAPPA = RD / CP
OMEGA = 7.292115e-5  # Earth's rotation, rad s-1
EARTH_RADIUS_M = 6_371_229.0
STANDARD_LAPSE_K_PER_M = 0.0065
ZERO_CELSIUS_K = 273.15
KNOT_MS = 1852 / 3600
MM_HG_HPA = 1.333224
INCH_HG_HPA = 33.86389
