"""State elimination, and the arithmetics that it runs on."""
