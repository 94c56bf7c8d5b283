"""The helpers of multicommodity_model.py."""
