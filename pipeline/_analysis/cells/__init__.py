"""What became of the runs of each cell: the paper's statistics, and the tally at each root."""
