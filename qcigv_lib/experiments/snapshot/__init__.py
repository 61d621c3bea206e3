"""Copies of a user's code and instances, to send to a worker and to make a run's key from."""
