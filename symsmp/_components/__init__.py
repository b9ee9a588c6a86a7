"""Models that are built from components and their structure."""
