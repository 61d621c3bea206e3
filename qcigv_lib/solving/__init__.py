"""`solve`, its result, and the ways to give it an algorithm, an objective or a solver of your own."""
