"""Instances, plans and the checker. No solver is imported here."""
