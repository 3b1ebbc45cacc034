"""Fit the circuit model to the measurements: the laminate, the etching, and the likeliest fault."""
