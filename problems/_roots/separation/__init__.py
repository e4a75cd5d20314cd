"""The proofs behind `isolation`: that a box about a root holds no other root."""
