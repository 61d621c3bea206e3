"""What can be proved: the MILP, a lower bound, best start times, and an exhaustive search to test them."""
