"""Several firms in one market: the game that the paper's conclusion asks for.

`odds.py` says who wins a tender, and `joint_chain.py` follows all of the firms' stocks together.
`equilibrium.py` searches for policies, and `regret.py` measures how far they are from the best.
"""
