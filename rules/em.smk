# Tuning and verification with the field solver.
