"""What a notebook works with: a `Study` for its inputs and runs, and a `Display` for what it finds."""
