"""Markov models of reservoir storage, after Gámiz, Limnios, Montoro-Cazorla and Segovia-García.

One step is one year. Volumes may be in any one unit, and results come back in it.
"""

from analytics.markov.chain import MarkovChain
from analytics.markov.continuous import ContinuousDam
from analytics.markov.finite import FiniteDam
from analytics.markov.independence import Independence, independence
from analytics.markov.infinite import InfiniteDam
from analytics.markov.inflow import Inflow
from analytics.markov.measures import LongRun, Resilience, StorageModel
from analytics.markov.traces import TracedDam

__all__ = [
    "ContinuousDam",
    "FiniteDam",
    "Independence",
    "InfiniteDam",
    "Inflow",
    "LongRun",
    "MarkovChain",
    "Resilience",
    "StorageModel",
    "TracedDam",
    "independence",
]
