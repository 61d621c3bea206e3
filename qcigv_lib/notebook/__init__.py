"""What a notebook of the chain works with: its study, its stored runs and its display."""
