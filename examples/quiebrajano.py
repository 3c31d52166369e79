"""The Quiebrajano reservoir as a Moran dam, beside the figures of Gámiz et al.

``damtwin markov quiebrajano`` runs the same case with no files. Volumes here are in hm3.
"""

import numpy as np

from analytics.markov import FiniteDam, Inflow
from scenarios.studies.markov.quiebrajano import comparison

# How many of the paper's 26 years fall in each class of annual inflow.
annual = np.repeat([0, 10, 20, 30, 40], [9, 10, 4, 1, 2])
dam = FiniteDam(Inflow.fit(annual, resolution=10), capacity=32, release=10)

print(comparison().to_string(index=False), end="\n\n")

settled = dam.long_run()
print(f"Inflow {settled.inflow:.2f} = release {settled.release:.2f} + spill {settled.spill:.2f}")
print("Reliability from 10 hm3, years 1 to 5:", dam.reliability(10, 5)[1:].round(4))
print("Years to spill from 0, 10, 20, 30 hm3:", dam.years_to_spill(dam.levels).round(4))
print("Years to empty from 10, 20, 30 hm3:", dam.years_to_empty([10, 20, 30]).round(4))

low, high = dam.bootstrap(lambda refit: refit.years_to_empty(10), replicates=400, seed=1)
print(f"With only 26 years of record, the first of these lies between {low:.1f} and {high:.0f}.")
