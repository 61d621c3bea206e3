"""The decoder of Section 3.3, compiled: from a position to bays, stacks, cranes, vehicles and times."""
