"""The circuit model of the board as drawn."""
