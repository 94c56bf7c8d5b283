"""The helpers of multicommodity_model.py.

serial_path.py lays out the path from the root to a demand, commodities.py finds each commodity's arcs on it,
and preprocessing.py removes those that an optimal plan can do without. surplus.py carries unused given stock.
Without optional keys, plain_commodities.py and direct.py make the same matrix with NumPy alone.
"""
