"""The implied constraints IC1 to IC6: dominance rules, which cut off feasible plans but keep an optimal one.

dominance.py proves the rules and computes their numbers. validity.py finds where the optional keys get in the
way of those proofs. constraints.py writes IC1 to IC5 as rows, and domains.py lists IC6's order sizes.
"""
