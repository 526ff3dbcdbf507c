"""Optimal power control with look-ahead."""
