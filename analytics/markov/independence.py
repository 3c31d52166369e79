"""Whether one year's inflow says anything about the next."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analytics.markov.inflow import annual_totals


@dataclass(frozen=True)
class Independence:
    """The lag-one rank correlation, its two-sided p-value, and the model that they advise."""

    correlation: float
    p_value: float
    advice: Literal["moran", "lloyd"]


def independence(annual: ArrayLike, *, significance: float = 0.05) -> Independence:
    """Wald and Wolfowitz's serial test, on the ranks of consecutive annual totals.

    R = sum of x[i] x[i + 1] around the record, for centred ranks x. Its mean and variance over
    all orderings of the years are exact, ties included, and the p-value takes R as normal.
    Lloyd's model is advised when the p-value is below `significance`.
    """
    if not 0 < significance < 1:
        raise ValueError(f"The significance is {significance:g}. Give a value between 0 and 1.")
    ranks = pd.Series(annual_totals(annual, at_least=4)).rank().to_numpy()
    years, centred = len(ranks), ranks - ranks.mean()
    squares, fourths = float(np.sum(centred**2)), float(np.sum(centred**4))
    serial = float(centred @ np.roll(centred, 1))
    mean = -squares / (years - 1)
    variance = (
        (squares**2 - fourths) / (years - 1)
        + (squares**2 - 2 * fourths) / ((years - 1) * (years - 2))
        - mean**2
    )
    if variance <= 1e-12 * squares**2:  # every ordering gives the same R
        return Independence(serial / squares if squares else 0.0, 1.0, "moran")
    p_value = math.erfc(abs(serial - mean) / math.sqrt(2 * variance))
    return Independence(serial / squares, p_value, "lloyd" if p_value < significance else "moran")
