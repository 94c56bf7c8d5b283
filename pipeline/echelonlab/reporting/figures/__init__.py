"""The report's figures. A function gives None, or nothing, where the sweep has nothing to show."""
