"""Synthetic inflow: fit a model to a record, generate traces, compare them with the record.

``fit("thomas-fiering", monthly_inflow).generate(1000, seed=1).flows`` is a Series of months.
"""

from analytics.synthetic.comparison import Comparison, compare
from analytics.synthetic.generator import MAX_YEARS, FlowGenerator, Trace
from analytics.synthetic.models import MODELS, fit

__all__ = ["MAX_YEARS", "MODELS", "Comparison", "FlowGenerator", "Trace", "compare", "fit"]
