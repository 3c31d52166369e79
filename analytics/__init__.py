"""Reservoir mathematics on plain arrays and pandas series.

Import the subject that you need, as in ``from analytics.capacity import required_storage``.
"""
