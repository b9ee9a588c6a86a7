"""Laws of sojourn times, and races between them."""
