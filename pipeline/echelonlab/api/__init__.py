"""What `import echelonlab` offers, and the command line calls. See docs/python.md."""
