"""The laws of arrivals that go beyond a short list of values: any distribution, and a chain."""
