"""Showing results: figures, typeset tables and the HTML report."""
