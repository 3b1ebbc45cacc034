"""Microstrip beamforming networks, from a beam spec to fab files and a measurement check."""
