"""What the Makefile and the notebooks use to run, show and verify the chain."""
