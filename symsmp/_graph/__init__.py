"""The model as data: states, transitions, their checks and their structure."""
