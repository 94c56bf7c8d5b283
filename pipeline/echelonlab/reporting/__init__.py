"""From findings to words, the page, figures and LaTeX. No statistics."""
