"""The searches and the grids of points that distributions and deployments both use."""
