"""One run on balls."""
