"""The methods and quantities that a user chooses, and the Python files that hold the user's own."""
