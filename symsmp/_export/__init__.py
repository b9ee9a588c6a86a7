"""Formulas as standalone code and as workbooks."""
