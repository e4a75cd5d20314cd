"""`report`: the other verbs' tables, and the plots, as one HTML page."""
