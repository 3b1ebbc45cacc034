"""Lines, junctions and branch-line couplers in microstrip."""
