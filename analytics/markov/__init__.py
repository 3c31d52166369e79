"""Markov models of reservoir storage."""

from analytics.markov.chain import MarkovChain

__all__ = ["MarkovChain"]
