"""Stage 2: from the rows of a table to a column of numbers and the time of each."""
