"""Conclusions from replicates: intervals, ties between ranks, and the best set for a budget."""

from analytics.ranking.budget import MOST_ACTIONS, Search, fill_budget, search_budget
from analytics.ranking.intervals import (
    FEWEST_EVENTS,
    Estimate,
    mean_interval,
    pairing_factor,
    probability_interval,
    ties,
)

__all__ = [
    "FEWEST_EVENTS",
    "MOST_ACTIONS",
    "Estimate",
    "Search",
    "fill_budget",
    "mean_interval",
    "pairing_factor",
    "probability_interval",
    "search_budget",
    "ties",
]
