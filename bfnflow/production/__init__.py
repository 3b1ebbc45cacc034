"""Designs that hold over a band and a production run."""
