"""Tables and macros for LaTeX. docs/latex.md names the packages that they need."""
