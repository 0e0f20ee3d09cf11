"""A market by dense matrices and by simulation, from the public faces of models and policies."""

import itertools

import numpy as np
from reference import stationary


class PlainMarket:
    def __init__(self, firms, policies, entry=False, outside=None, lowest=0.0, highest=1.5):
        self.firms = firms
        self.p = firms[0].chain.prices
        self.q = firms[0].chain.generator
        self.levels = range(self.p.size)
        self.rate = np.broadcast_to(firms[0].arrival_rate, self.p.shape)
        self.range = lowest, highest
        frames = [policy.to_frame() for policy in policies]
        self.orders, self.bids, self.on_win = (
            [frame[name].unstack().to_numpy() for frame in frames]
            for name in ("order", "bid", "order_on_win")
        )
        self.outside = np.ones(self.p.size) * (1 if outside is None else outside)
        if not entry and outside is None:
            myopic = [firm.win.best_bid(self.p + firm.project_cost, self.p) for firm in firms]
            self.outside -= (len(firms) - 1) * self.odds(np.array(myopic), self.p).mean(axis=0)
        self.own_odds = [self.odds(bids, self.p) for bids in self.bids]

    def odds(self, bids, prices):
        chances = np.minimum(self.firms[0].win(bids, prices), 1 - 1e-12)
        return chances / (1 - chances)

    def holding(self, n, x, i):
        firm = self.firms[n]
        variance = self.q[i] @ (self.p - self.p[i]) ** 2
        return firm.holding(x, self.p[i]) + x**2 * variance / 2 / (firm.risk_tolerance or np.inf)

    def events(self, stocks, i):
        """List each event's rate, the next state, each firm's cash, and the winner."""
        firms = range(len(stocks))
        for j in self.levels:
            if j != i and self.q[i, j]:
                bought = np.array([self.orders[n][stocks[n], j] for n in firms])
                yield self.q[i, j], (tuple(stocks + bought), j), -self.p[j] * bought, None
        odds = [self.own_odds[n][stocks[n], i] for n in firms]
        for n in firms:
            if odds[n]:
                own = np.arange(len(stocks)) == n
                bought = self.on_win[n][stocks[n], i]
                cash = self.bids[n][stocks[n], i] - self.firms[n].project_cost - bought * self.p[i]
                rate = self.rate[i] * odds[n] / (self.outside[i] + sum(odds))
                yield rate, (tuple(stocks + own * (bought - 1)), i), own * cash, n

    def long_run(self):
        """Return each firm's gain, share of tenders, mean winning bid and mean stock."""
        count = len(self.firms)
        states = [((0,) * count, i) for i in self.levels]
        for state in states:  # which grows as states are reached
            states += {to for _, to, _, _ in self.events(*state)} - set(states)
        number = {state: s for s, state in enumerate(states)}
        generator = np.zeros((len(states), len(states)))
        profit, wins, revenue, stock = np.zeros((4, len(states), count))
        for s, (stocks, i) in enumerate(states):
            stock[s] = stocks
            profit[s] = [-self.holding(n, x, i) for n, x in enumerate(stocks)]
            for rate, to, cash, winner in self.events(stocks, i):
                generator[s, number[to]] += rate
                generator[s, s] -= rate
                profit[s] += rate * cash
                if winner is not None:
                    wins[s, winner] = rate
                    revenue[s, winner] = rate * self.bids[winner][stocks[winner], i]
        pi = stationary(generator)
        tenders = pi @ [self.rate[i] for _, i in states]
        with np.errstate(invalid="ignore"):
            return pi @ profit, pi @ wins / tenders, pi @ revenue / (pi @ wins), pi @ stock

    def best_gain(self, n, most):
        """Run Howard's policy iteration for firm n, which sees every stock."""
        rivals = [k for k in range(len(self.firms)) if k != n]
        shape = [*(len(bids) for bids in self.bids), self.p.size]
        shape[n] = most + 1
        values = np.zeros(shape)
        number = np.arange(values.size).reshape(shape)
        for _ in range(50):
            generator = np.zeros((values.size, values.size))
            profit = np.zeros(values.size)
            for state in itertools.product(*map(range, shape)):
                s = number[state]
                profit[s] = -self.holding(n, state[n], state[-1])
                for rate, to, cash in self.best_events(n, rivals, state, values):
                    generator[s, number[to]] += rate
                    generator[s, s] -= rate
                    profit[s] += rate * cash
            residual = profit + generator @ values.ravel()
            if np.ptp(residual) < 1e-10:
                return residual.mean()
            generator[:, 0] = -1  # the first value is 0, and the gain takes its place
            values = np.linalg.solve(generator, -profit).reshape(shape)
            values.flat[0] = 0
        raise AssertionError("the reference did not converge")

    def best_events(self, n, rivals, state, values):
        def changed(state, k, x):
            return (*state[:k], x, *state[k + 1 :])

        x, i = state[n], state[-1]
        for j in self.levels:
            if j != i and self.q[i, j]:
                moved = changed(state, len(state) - 1, j)
                for k in rivals:
                    moved = changed(moved, k, state[k] + self.orders[k][state[k], j])
                trades = [
                    (changed(moved, n, y), -self.p[j] * (y - x)) for y in range(x, values.shape[n])
                ]
                yield self.q[i, j], *max(trades, key=lambda trade: values[trade[0]] + trade[1])
        sources = [(state, -self.p[i])] + [(changed(state, n, x - 1), 0)] * (x > 0)
        served, cash = max(sources, key=lambda source: values[source[0]] + source[1])
        cash -= self.firms[n].project_cost
        odds = np.array([self.own_odds[k][state[k], i] for k in rivals])
        lost = [changed(state, k, state[k] + self.on_win[k][state[k], i] - 1) for k in rivals]
        losing = odds @ [values[each] - values[state] for each in lost]
        low, high = self.range
        for _ in range(4):
            bids = np.linspace(low, high, 201)
            own = self.odds(bids, self.p[i])
            total = self.outside[i] + odds.sum() + own
            best = (
                (own * (bids + cash + values[served] - values[state]) + losing) / total
            ).argmax()
            low, high = bids[max(best - 1, 0)], bids[min(best + 1, 200)]
        yield self.rate[i] * own[best] / total[best], served, cash + bids[best]
        for each, theirs in zip(lost, odds, strict=True):
            yield self.rate[i] * theirs / total[best], each, 0

    def simulate(self, events, seed):
        """Return each firm's yearly profit along one path, and its standard error."""
        rng = np.random.default_rng(seed)
        known = {}
        state = (0,) * len(self.firms), 0
        years = np.zeros(40)
        profits = np.zeros((40, len(self.firms)))
        for step, (wait, luck) in enumerate(
            zip(rng.exponential(size=events), rng.random(events), strict=True)
        ):
            if state not in known:
                listed = list(self.events(*state))
                costs = np.array([self.holding(n, x, state[1]) for n, x in enumerate(state[0])])
                known[state] = np.cumsum([each[0] for each in listed]), listed, costs
            rates, listed, costs = known[state]
            _, state, cash, _ = listed[rates.searchsorted(luck * rates[-1])]
            batch = 40 * step // events
            years[batch] += wait / rates[-1]
            profits[batch] += cash - costs * wait / rates[-1]
        yearly = profits / years[:, None]
        return profits.sum(axis=0) / years.sum(), yearly.std(axis=0) / 40**0.5

    def simulate_equals(self, runs, events):
        """Run many markets of equal firms at once. Return a firm's gain and its standard error."""
        rng = np.random.default_rng(0)
        each = np.arange(runs)
        stocks = np.zeros((runs, len(self.firms)), int)
        level = rng.choice(self.p.size, runs, p=stationary(self.q))
        moves = self.q - np.diag(self.q.diagonal())
        holding = [[self.holding(0, x, i) for i in self.levels] for x in range(len(self.bids[0]))]
        holding = np.array(holding)
        profit, years = np.zeros((2, runs))
        for step in range(events):
            if step == events // 4:  # by when the empty start is forgotten
                profit[:] = years[:] = 0
            odds = self.own_odds[0][stocks, level[:, None]]
            wins = odds * (self.rate[level] / (self.outside[level] + odds.sum(axis=1)))[:, None]
            rates = np.hstack([moves[level], wins]).cumsum(axis=1)
            event = (rates < rng.random((runs, 1)) * rates[:, -1:]).sum(axis=1)
            years += 1 / rates[:, -1]
            profit -= holding[stocks, level[:, None]].sum(axis=1) / rates[:, -1]

            moved = each[event < self.p.size]
            level[moved] = event[moved]
            bought = self.orders[0][stocks[moved], level[moved, None]]
            stocks[moved] += bought
            profit[moved] -= self.p[level[moved]] * bought.sum(axis=1)

            won = each[event >= self.p.size]
            winner = event[won] - self.p.size
            state = stocks[won, winner], level[won]
            stocks[won, winner] += self.on_win[0][state] - 1
            profit[won] += self.bids[0][state] - self.firms[0].project_cost
            profit[won] -= self.on_win[0][state] * self.p[level[won]]
        profit /= len(self.firms)
        gain = profit.sum() / years.sum()
        return gain, (profit - gain * years).std() / years.mean() / runs**0.5
