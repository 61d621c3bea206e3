"""Files of runs, and the rules by which a stored run is reused. See docs/stored-runs.md."""
