"""What a piece of text says."""
