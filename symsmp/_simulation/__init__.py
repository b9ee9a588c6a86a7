"""Sample paths, as a check on the measures that shares none of their algebra."""
