"""The cells that the paper has published, and how a folder compares with them."""
