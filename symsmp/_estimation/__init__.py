"""From operating logs to a model."""
