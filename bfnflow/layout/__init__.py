"""The board: its parts, their places and their copper."""
