"""Cross-validation folds that keep neighbouring days together."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def blocked_folds(times: ArrayLike, count: int = 5) -> NDArray:
    """Number each case with its fold: runs of whole, consecutive days, earliest first.

    Weather persists, so a case held out beside its own day's other cases is not held out at all (Roberts and others,
    2017). With fewer days than `count` there is one fold for each day.
    """
    days, position = np.unique(np.asarray(times, dtype="datetime64[D]"), return_inverse=True)
    return position * min(count, len(days)) // max(len(days), 1)
