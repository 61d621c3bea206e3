"""Our own methods, none of which is in the paper: stronger solvers, exact methods and a simulation of the quay."""
