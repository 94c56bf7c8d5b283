"""Every reader and writer of instances and plans."""
