"""The energy account of a plan whose bays, machines and loading order are given, which bypasses the decoder."""
