"""Complex quality control of radiosonde ascents (Alduchov and Chernykh 2013, volume 1, chapters 2 and 3).

Each check only yields a residual; one decision algorithm reads them all and proposes a correction or a flag.
"""
