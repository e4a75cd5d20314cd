"""From measurements at several precisions to values that can be trusted, and to proofs."""
