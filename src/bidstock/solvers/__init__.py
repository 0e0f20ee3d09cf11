"""From a model to its best policy.

`methods.py` chooses among three solvers: `rvi.py`, which is the paper's, `recursion.py` and
`policy_iteration/`. Each stops by the rule in `convergence.py`. `static_bid/` finds SB's bid.
"""
