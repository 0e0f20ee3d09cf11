"""Several firms in one market: the game that the paper's conclusion asks for.

`odds.py` says who wins a tender. `numbering.py` counts the ways in which firms can hold stock, and
`joint_chain.py` follows those stocks through time. `focal.py` sees them from one firm's side.
`search.py` looks for an equilibrium, and `regret.py` measures how far policies are from the best.
"""
