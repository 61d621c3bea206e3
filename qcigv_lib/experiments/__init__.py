"""Many runs: making them, analysing them and storing them."""
