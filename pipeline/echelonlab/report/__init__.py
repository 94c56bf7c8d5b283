"""Statistics, figures and the HTML page. It reads results only."""
