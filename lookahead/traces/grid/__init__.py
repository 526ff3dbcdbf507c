"""Stage 3: from timed readings to one harvest for each slot of a regular grid."""
