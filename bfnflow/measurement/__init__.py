"""From an analyser's files to a verdict on the board, and the cause when it fails."""
