"""From a board to an order: artwork, fab files, and checks on those files."""
