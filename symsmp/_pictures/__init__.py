"""State graphs and charts, as data and as matplotlib, TikZ and DOT."""
