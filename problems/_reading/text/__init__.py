"""From text as it was pasted to tokens: without its wrapping and its LaTeX, and cut into equations."""
