"""What is asked of the solvers: the rows of many runs, the trace of one, and the proof of a row."""
