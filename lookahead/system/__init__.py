"""The vocabulary: laws of arrivals, the system, a node's hardware, and the physics of a slot."""
