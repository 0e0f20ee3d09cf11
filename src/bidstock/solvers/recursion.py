"""A recursion on the marginal value of stock, which is exact and needs no cap on stock.

It rests on Theorem 1. As V is concave, the firm buys the x-th unit exactly where that is worth more
than its price. So the first unit can be valued alone, then the second from the first, and so on.

Let u_x(i) = p_i - c(x, i) be what the x-th unit saves on the spot price, with u_0 = 0. Let
E_i(u) = Σ_k λ_ki R_ki(p_i + cost_k - u) be the yearly margin of a firm that saves u on each win.
(With a lag, a unit costs the lesser of that with its storage, and of buying later.) Subtract
equation 9 at x - 1 from equation 9 at x. The gain cancels, and what remains is

    r_i = -Δh(x, p_i) + E_i(u_x) - E_i(u_{x-1}) + Σ_j q_ij (c_j - c_i) - α c_i,    c = p - u_x.

Each level either buys the unit (u_x = 0 and r > 0) or waits (r = 0). That is an optimal stopping
problem, in which to stop is to buy. The steps are:

1. For x = 1, 2, ..., solve that problem by Newton's method. Replace E by a tangent, which is to fix
   the bids, and solve the linear stopping problem by Howard's algorithm.
2. Add the x-th unit's value to V. Stop when no level buys. A level's base stock is the last x at
   which it buys.
3. Solve one linear system for V(0, ·) and the gain.

docs/method.md derives this under "The recursion", and runs its plain twin. The twin does step 1 by
many small steps, and has no need of V. Newton's method is the one real difference.
"""

import math
from typing import NamedTuple

import numpy as np

from .._support.checks import ConvergenceError, Floats, Records
from .._support.jit import kernel, record_type, routine, step
from .._support.progress import Progress, interruptible
from ..model.arrays.terms import Terms, UnitCosts
from ..numerics.banded import LevelSystem, drift, level_system, shrink_stopping_set, solve_levels
from ..win.best_bid import BidSet, best_bid, margin
from .request import SolveRequest, TableSize

_WORK = 2_000_000  # band operations in one kernel call, so that Ctrl-C is seen soon
_NEWTON_STEPS = 200
_ALL_SAVED = 1e100  # a u at which the firm makes the lowest bid that it can
_NO_ROWS = np.empty((0, 0))
_UNFINISHED, _DONE, _FAILED = range(3)  # how a kernel call ends

# What the recursion knows of one level, as it works on the x-th unit.
_LEVEL = record_type(
    # These never change.
    carry=float,  # αp - Σ q_ij (p_j - p_i): what owning a unit costs a year, beside holding
    myopic_margin=float,  # E(0)
    empty_holding=float,  # h(0)
    # These are of the earlier units.
    waited=bool,  # whether it waited at x - 1
    last_margin=float,  # E(u_{x-1})
    last_u=float,  # u_{x-1}
    last_rise=float,  # u_{x-1} - u_{x-2}
    last_bend=float,  # the same difference of those rises
    units_waited=int,  # for how many of the last units u has been above 0
    stock_value=float,  # V(x - 1) - V(0)
    rounding=float,  # what that sum has lost to rounding
    start_value=float,  # that sum at the stock that the firm starts with
    # These are of Newton's tangent to E.
    point=float,  # the u at which it touches
    slope=float,
    intercept=float,
    predicted=float,  # its value at the u that it led to
    next_point=float,  # the u at which the next one should touch
)


class Recursion(NamedTuple):
    """The recursion's result. Of its two tables, the one that was not asked for has no rows."""

    values: Floats  # V[x, i], relative to V[0, 0]
    savings: Floats  # u[x, i]
    added: float  # what stock adds to the gain
    needed: int  # the largest base stock, plus 1


class _Settings(NamedTuple):
    min_stocks: int
    max_stocks: int
    capacity: int
    tolerance: float
    money_scale: float


def marginal_value_recursion(
    request: SolveRequest,
    bid_set: BidSet,
    size: TableSize,
    want_savings: bool = False,
) -> Recursion:
    """Run the recursion on a table of some size.

    The table's length is not known beforehand, so the kernel fills it a block at a time.
    """
    problem = request.problem
    terms = problem.terms
    costs = problem.unit_costs
    if problem.lags and not request.limits.buys_ahead:
        costs = costs._replace(ahead=costs.myopic)
    max_stocks = size.most or problem.max_stocks + 1
    capacity = request.limits.capacity
    tolerance = request.tolerance / 100
    settings = _Settings(size.least, max_stocks, capacity, tolerance, problem.money_scale)
    K = terms.prices.size
    levels = np.zeros(K, _LEVEL)
    system = level_system(terms.band)  # the stopping problem, whose u is u_x
    buying_gain = np.zeros(K)  # HV(0) - V(0), from the units so far
    no_stock = np.zeros(K)  # V(0, ·), once step 3 has found it
    work_a_unit = terms.band.size * terms.band.shape[1]
    earlier_blocks: list[Floats] = []
    x = 0
    needed = 0
    with Progress("Solving", "units of stock") as progress:
        while True:
            count = min(max(x, 63), _WORK // work_a_unit or 1, max_stocks - 1 - x)
            h = problem.holding.table(x, x + count + 1)
            block = np.empty(h.shape)
            values, savings = (_NO_ROWS, block) if want_savings else (block, _NO_ROWS)
            ending, units, last_bought, added = interruptible(
                work_a_unit,
                _recursion,
                terms,
                costs,
                bid_set,
                h,
                x,
                settings,
                levels,
                system,
                buying_gain,
                no_stock,
                values,
                savings,
            )
            x += units
            needed = max(needed, last_bought + 1)
            if ending == _FAILED:
                raise ConvergenceError(f"The recursion failed at inventory {x}; try method='rvi'.")
            if x >= problem.max_stocks:
                raise request.too_large()
            if ending == _DONE:
                break
            earlier_blocks.append(block[:-1])  # the next block starts on the same stock
            progress.add(count)
    table = block[: units + 1]
    if earlier_blocks:
        table = np.concatenate([*earlier_blocks, table])
    if want_savings:
        return Recursion(_NO_ROWS, table, added, needed)
    if earlier_blocks:  # which were written before V(0, ·) was known
        table[: x - units] += no_stock
    return Recursion(table, _NO_ROWS, added, needed)


@kernel
def _recursion(
    terms: Terms,
    costs: UnitCosts,
    bid_set: BidSet,
    h: Floats,
    first: int,
    settings: _Settings,
    levels: Records,
    system: LevelSystem,
    buying_gain: Floats,
    no_stock: Floats,
    values: Floats,
    savings: Floats,
) -> tuple[int, int, int, float]:
    """Go on from stock `first`, given h from there up. Write V or u, a row for each stock.

    Return how it ended, the units that it solved, the last unit that some level buys, and what
    stock adds to the gain. V lacks V(0, ·) unless this call is the last.
    """
    if first == 0:
        _start_with_no_stock(terms, costs, bid_set, h[0], levels, system)
    _write_row(0, levels, system.u, values, savings)
    myopic_gain = 0.0
    for i in range(levels.size):
        myopic_gain += terms.start.shares[i] * levels[i].myopic_margin
    accuracy = settings.tolerance * max(abs(myopic_gain), settings.money_scale)

    x = first
    last_bought = 0
    while x + 1 < settings.max_stocks:
        if x > first and last_bought < x and x + 1 >= settings.min_stocks:
            break
        n = x + 1 - first
        if n == len(h):
            return _UNFINISHED, x - first, last_bought, 0.0
        x += 1

        # Step 1. Solve the stopping problem for the x-th unit.
        _guess_savings(levels, system.u)
        may_buy = x <= settings.capacity
        if not _newton(terms, costs, bid_set, h[n], h[n - 1], may_buy, accuracy, levels, system):
            return _FAILED, x - first, last_bought, 0.0

        # Step 2. Add its value to V.
        if _add_unit(terms, levels, system, buying_gain):
            last_bought = x
        if x == terms.start.stock:
            for i in range(levels.size):
                levels[i].start_value = levels[i].stock_value
        _write_row(n, levels, system.u, values, savings)

    # Step 3. Solve for V(0, ·).
    added = _solve_for_no_stock(terms, levels, system, buying_gain, no_stock)
    for n in range(min(x - first + 1, len(values))):
        for i in range(levels.size):
            values[n, i] += no_stock[i]
    return _DONE, x - first, last_bought, added


@step
def _start_with_no_stock(
    terms: Terms, costs: UnitCosts, bid_set: BidSet, h: Floats, levels: Records, system: LevelSystem
) -> None:
    for i in range(levels.size):
        levels[i].point = np.nan
    _move_tangents(terms, costs, bid_set, levels)  # to u = 0
    p = terms.prices
    for i in range(levels.size):
        level = levels[i]
        total_rate = terms.discount + terms.move_rates[i]
        level.myopic_margin = level.intercept
        level.last_margin = level.intercept
        level.empty_holding = h[i]
        level.carry = terms.discount * p[i] - drift(terms.band, p, i, p[i])
        level.waited = total_rate == 0  # a price that never moves gives no occasion to buy
        system.threshold[i] = -terms.tie_tolerance * total_rate


@step
def _write_row(n: int, levels: Records, u: Floats, values: Floats, savings: Floats) -> None:
    for i in range(u.size):
        if len(values):
            values[n, i] = levels[i].stock_value
        else:
            savings[n, i] = u[i]


@step
def _guess_savings(levels: Records, u: Floats) -> None:
    """Choose Newton's first points, given the last unit's u. A good guess saves a step or two.

    u is smooth in x once it is above 0. So extrapolate by differences: along a line after one such
    unit, a parabola after two, and a cubic after three or more.
    """
    for i in range(u.size):
        level = levels[i]
        rise = u[i] - level.last_u
        bend = rise - level.last_rise
        level.units_waited = level.units_waited + 1 if u[i] > 0 else 0
        level.next_point = u[i] + rise
        if level.units_waited > 1:
            level.next_point += bend
        if level.units_waited > 2:
            level.next_point += bend - level.last_bend
        level.last_u = u[i]
        level.last_rise = rise
        level.last_bend = bend


@step
def _newton(
    terms: Terms,
    costs: UnitCosts,
    bid_set: BidSet,
    h: Floats,
    h_before: Floats,
    may_buy: bool,
    accuracy: float,
    levels: Records,
    system: LevelSystem,
) -> bool:
    """Solve one unit's stopping problem into `system`, and say whether Newton's method settled."""
    u = system.u
    negligible = _negligible_step(terms, costs, bid_set, accuracy)
    solved = False
    for _ in range(_NEWTON_STEPS):
        _move_tangents(terms, costs, bid_set, levels)
        if solved and _predictions_hold(levels, u, accuracy):
            return True
        for i in range(u.size):
            level = levels[i]
            # With the tangent for E, r = 0 is the linear system of `banded.py`, whose right side
            # is -r at u = 0.
            system.exit_rate[i] = terms.discount + level.slope
            system.rhs[i] = h[i] - h_before[i] + level.carry + (level.last_margin - level.intercept)
            # A tangent overstates u, and so may have removed too many levels from the stopping set.
            # Each step therefore starts again from the levels that bought at x - 1.
            system.continuing[i] = level.waited or not may_buy
            u[i] = 0.0
        solved = solve_levels(terms.band, system)
        while solved and shrink_stopping_set(terms.band, system):
            solved = solve_levels(terms.band, system)
        if not _choose_next_points(levels, u, solved, negligible):
            return True
    return False


@step
def _negligible_step(terms: Terms, costs: UnitCosts, bid_set: BidSet, accuracy: float) -> float:
    """Return a change in u so small that a tangent stays within the accuracy of E."""
    for k in range(costs.can_wait.size):
        if costs.can_wait[k]:  # the choice to buy later puts a kink in E
            return 0.0
    if accuracy * terms.peak_arrivals > 0:
        return math.sqrt(accuracy * bid_set.smoothness / terms.peak_arrivals)
    return 0.0


@step
def _choose_next_points(levels: Records, u: Floats, solved: bool, negligible: float) -> bool:
    """Put the next tangents at the solution for the last ones, and say whether any must move."""
    moves = not solved
    for i in range(u.size):
        level = levels[i]
        level.predicted = level.intercept + level.slope * u[i]
        if not solved:  # these bids never win, so the system is singular; try the lowest bids
            level.next_point = _ALL_SAVED
        elif abs(u[i] - level.point) > negligible:
            level.next_point = u[i]
            moves = True
    return moves


@routine
def _move_tangents(terms: Terms, costs: UnitCosts, bid_set: BidSet, levels: Records) -> None:
    """Find the slope and the intercept of E at each level's next point."""
    for i in range(levels.size):
        level = levels[i]
        u = level.next_point
        if u == level.point:
            continue
        slope = 0.0
        intercept = 0.0
        for k in range(terms.sizes.size):
            buys_later = costs.can_wait[k] and costs.myopic[k, i] < costs.ahead[k, i] - u
            cost = costs.myopic[k, i] if buys_later else costs.ahead[k, i]
            bid, chance = best_bid(bid_set, k, i, cost if buys_later else cost - u)
            intercept += terms.arrivals[k, i] * terms.sizes[k] * margin(bid, chance, cost)
            if not buys_later:
                slope += terms.arrivals[k, i] * chance
        level.point = u
        level.slope = slope
        level.intercept = intercept


@step
def _predictions_hold(levels: Records, u: Floats, accuracy: float) -> bool:
    """Say whether E at u is what the tangents that gave u took it to be."""
    for i in range(u.size):
        level = levels[i]
        error = level.intercept + level.slope * u[i] - level.predicted
        if not error <= accuracy + 1e-14 * (abs(level.intercept) + abs(level.predicted)):
            return False
    return True


@step
def _add_unit(terms: Terms, levels: Records, system: LevelSystem, buying_gain: Floats) -> bool:
    """Add V(x) - V(x - 1) to each level's sum, and say whether any level buys the unit."""
    u = system.u
    bought = False
    for i in range(u.size):
        level = levels[i]
        # Keep the E that the equation used. Newton's errors then cancel, and do not add up.
        level.last_margin = level.predicted
        level.waited = system.continuing[i]
        marginal_value = terms.prices[i] - u[i]
        if not level.waited:  # the unit is worth r / (α + μ) more than its price
            surplus = -(system.rhs[i] + drift(terms.band, u, i, 0.0))
            surplus /= terms.discount + terms.move_rates[i]
            marginal_value += surplus
            buying_gain[i] += surplus
            bought = True
        # Kahan's compensated sum, since T multiplies any rounding in V by the fastest rate.
        marginal_value -= level.rounding
        total = level.stock_value + marginal_value
        level.rounding = (total - level.stock_value) - marginal_value
        level.stock_value = total
    return bought


@step
def _solve_for_no_stock(
    terms: Terms, levels: Records, spare: LevelSystem, buying_gain: Floats, V: Floats
) -> float:
    """Solve equation 9 at x = 0 for V, in a spare system. Return what stock adds to the gain."""
    pi = terms.stationary
    system = LevelSystem(
        spare.exit_rate,
        spare.rhs,
        spare.threshold,
        V,
        spare.continuing,
        spare.work,
        spare.wide_work,
    )
    gain = 0.0
    added = 0.0
    commonest = 0
    for i in range(pi.size):
        buying = drift(terms.band, buying_gain, i, 0.0)
        system.rhs[i] = levels[i].myopic_margin - levels[i].empty_holding + buying
        gain += pi[i] * system.rhs[i]
        added += terms.start.shares[i] * buying
        added += terms.discount * terms.start.levels[i] * levels[i].start_value
        if pi[i] > pi[commonest]:
            commonest = i
    for i in range(pi.size):
        system.rhs[i] -= gain
        system.exit_rate[i] = terms.discount
        system.threshold[i] = np.inf
        # Without discounting, V is known only up to a constant, so one level's value is fixed.
        system.continuing[i] = terms.discount > 0 or i != commonest
    solve_levels(terms.band, system)
    first = V[0]
    for i in range(V.size):
        V[i] -= first
    return added
