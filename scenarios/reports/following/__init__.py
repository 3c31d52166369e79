"""Figures and pages for following the real dam."""
