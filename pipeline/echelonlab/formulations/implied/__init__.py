"""The implied constraints IC1 to IC6, and the arguments for their validity."""
