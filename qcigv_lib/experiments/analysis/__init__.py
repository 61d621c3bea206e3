"""Summaries and statistical tests of a table of runs."""
