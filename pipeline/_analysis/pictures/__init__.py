"""What the plots and the maps need to know of a cell."""
