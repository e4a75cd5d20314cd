"""From a folder to proofs of its rows: which runs to try, trying them, and the record of the outcome."""
