"""The problem and its rules, in plain Python. Nothing here knows of a solver."""
