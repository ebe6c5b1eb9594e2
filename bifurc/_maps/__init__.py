"""Maps: how they are written, traced and differentiated, and the catalogue."""
