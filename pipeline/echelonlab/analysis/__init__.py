"""From rows to findings: means, tests, effects, the winner and warnings. No HTML and no figures."""
