"""Givens cascades that form the beams."""
