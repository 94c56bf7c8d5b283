"""Tables and macros for LaTeX. docs/report.md names the packages that they need."""
