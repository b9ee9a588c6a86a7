"""Formulas as text and LaTeX. Nothing here derives."""
