"""From a table to containers: their weights and yard positions, and which rows are to be loaded."""
