"""From a config to runs, and from runs to rows."""
