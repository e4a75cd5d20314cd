"""What all input shares: errors and their wording, limits, and exact decimals."""
