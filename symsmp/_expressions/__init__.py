"""Symbols, special functions, and the text form of expressions."""
