"""Stage 1: from a file to rows of cells, and to the line on which the data start."""
