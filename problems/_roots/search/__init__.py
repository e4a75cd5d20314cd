"""The numerical search for a root near a point, in ball arithmetic. It guesses; `finding` verifies."""
