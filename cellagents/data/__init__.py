"""Reading measured positions and density profiles."""
