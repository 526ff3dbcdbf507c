"""What a policy is, the simulator that runs one, and the best that a known harvest allows."""
