"""Every setting, declared once, and read in one way from flags, keywords and campaign files."""
