"""The field solver: it solves the copper piece by piece, and tunes the board on what it finds."""
