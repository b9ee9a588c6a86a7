"""Tables as people keep them: CSV, TSV, xlsx and data frames, with their numbers and dates."""
