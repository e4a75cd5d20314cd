"""What a method is written in: numbers, vectors, matrices, choice, and the system F."""
