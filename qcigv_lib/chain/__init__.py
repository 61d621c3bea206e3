"""The Makefile's steps: running a notebook, indexing and verifying the results, and building the site and report."""
