"""The Bellman equation for any law of arrivals: its operator, its solver and its policy."""
