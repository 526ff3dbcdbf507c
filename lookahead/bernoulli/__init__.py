"""The paper: the objective, its two routes, the enclosures and the claims."""
