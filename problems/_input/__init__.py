"""What all input shares: errors and their wording, limits, budgets of work, and exact decimals."""
