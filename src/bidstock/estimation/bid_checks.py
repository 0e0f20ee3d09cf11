"""Signs that a record of bids is not what the fit takes it for, or that its market is odd."""

import numpy as np
import pandas as pd

from .._support import checks
from .._support.checks import Bools, Floats, Ints
from ..files.dates import in_order

FEWEST_TENDERS = 5
LINE_ITEMS = "If the rows are line items, sum them for each bidder first."
_OFTEN_VOID = 0.1  # of tenders
_STRETCHES = (1, 2, 4, 8, 16, 32)  # into which a record is cut, to look for a crowd


def refuse_line_items(ratios: Floats, tender: Ints) -> None:
    """Refuse bids, as multiples of their costs, that are only parts of a whole job's."""
    by_tender = pd.Series(ratios).groupby(tender)
    lowest = by_tender.min().median()
    if lowest < 0.55 and by_tender.count().median() > 1 and by_tender.sum().median() > 0.8:
        raise ValueError(
            f"bids has a lowest bid of about {lowest:.2g} times the cost in most tenders, so it "
            f"does not hold sums for the whole job. {LINE_ITEMS}"
        )


def refuse_day_first_numbers(numbers: Floats) -> None:
    """Refuse dates such as 4012021 or 40121, which end in the year, and so do not sort by time."""
    whole = np.unique(numbers).astype(np.int64)
    if _end_in_four_digit_years(whole) or (
        _end_in_two_digit_years(whole) and not in_order(numbers)
    ):
        raise ValueError(
            f"dates has numbers such as {whole[-1]}, which end in the year, so their order is not "
            "that of time. Convert them, as with pandas.to_datetime(dates.astype(str).str.zfill(8),"
            " format='%d%m%Y'), or read the file with read_tenders."
        )


def _end_in_four_digit_years(numbers: Ints) -> bool:
    """Say whether numbers read as ddmmyyyy, mmddyyyy or mmyyyy.

    A spreadsheet's day numbers can end in such digits too, but then all have the same first digit.
    """
    day_and_month, year = np.divmod(numbers, 10_000)
    valid = (day_and_month > 0) & (day_and_month <= 3112) & (year >= 1900) & (year < 2100)
    return bool(valid.all() and np.unique(day_and_month).size > 1)


def _end_in_two_digit_years(numbers: Ints) -> bool:
    """Say whether numbers read as ddmmyy or mmddyy.

    They might also be yymmdd. So the end that varies less is taken for the year.
    """
    first, rest = np.divmod(numbers, 10_000)
    middle, last = np.divmod(rest, 100)
    smaller = np.minimum(first, middle)
    valid = (smaller > 0) & (smaller <= 12) & (np.maximum(first, middle) <= 31)
    return bool(valid.all() and np.unique(first).size > 2 and np.ptp(last) < np.ptp(first))


def warn_of_listed_estimate(ratios: Floats, tender: Ints) -> bool:
    """Warn if most tenders have one bid at the same multiple of cost, beside their other bids."""
    rounded = ratios.round(7)
    values, counts = np.unique(rounded, return_counts=True)
    common = values[counts.argmax()]
    tenders = np.unique(tender[rounded == common]).size
    most = max(np.count_nonzero(np.bincount(tender)) / 2, FEWEST_TENDERS)
    once_in_most = most <= counts.max() <= 1.1 * tenders
    # Where the costs are made from each tender's median bid, one bid is always in the middle.
    above_less_below = np.bincount(tender, np.sign(rounded - common))  # bids, by tender
    from_middle = abs(above_less_below[tender[rounded == common]])
    # That is 0 for a median. A listed estimate beside one bid always gives 1, hence the mean.
    is_median = from_middle.max() <= 1 and from_middle.mean() < 2 / 3
    found = bool(once_in_most and counts.max() <= 0.6 * ratios.size and not is_median)
    if found:
        checks.warn(
            f"{tenders:,} tenders have one bid of exactly {common:.4g} times the cost. The "
            "client's estimate is probably listed as a bidder; leave those rows out, as client= "
            "does in read_tenders, or it will pass for a rival."
        )
    return found


def warn_of_odd_market(
    lowest: Floats, gaps: Floats, has_floors: bool, listed_estimate: bool
) -> bool:
    """Warn if no mark-up would have paid, or if bids pile up or crowd. Say whether any is so.

    Tenders are oldest first. `gaps` is how far each one's second bid lies above its lowest, or NaN.
    `listed_estimate` says that the user has been told of an estimate among the bids, which explains
    any ties.
    """
    never_paid = lowest.max() <= 0
    if never_paid:
        checks.warn(
            f"No mark-up would have paid: in all {lowest.size:,} tenders a rival bid at or below "
            "costs. Check costs. If they are right, do not bid on such jobs."
        )
    values, counts = np.unique(lowest.round(4), return_counts=True)
    ties = counts.max()
    piled = ties >= max(FEWEST_TENDERS, 0.15 * lowest.size)
    if piled and not listed_estimate:
        checks.warn(
            f"{ties:,} of {lowest.size:,} lowest bids tie at a mark-up of "
            f"{values[counts.argmax()]:.1%}, as at a reserve price, and no smooth curve fits such "
            "a step. Check fit.shares(). Bid under a highest price, and never under a lowest one."
        )
    return bool(
        never_paid or piled or listed_estimate or (not has_floors and _warn_of_crowd(lowest, gaps))
    )


def _warn_of_crowd(lowest: Floats, gaps: Floats) -> bool:
    """Look for a crowd in the whole record, and then in stretches of it, since a floor can move.

    A crowd in most stretches counts, and so does one in the latest quarter. One that has ended,
    as a cartel's does, has no bearing on today's bid.
    """
    sorted_by_bid = in_order(lowest)  # and not by time, so that any stretch is narrow
    for count in _STRETCHES[:1] if sorted_by_bid else _STRETCHES:
        length = lowest.size // count
        if length < (2 if count == 1 else 3) * FEWEST_TENDERS:
            break
        latest = slice(-count * length, None)
        spreads, crowded = _crowds(
            lowest[latest].reshape(count, -1), gaps[latest].reshape(count, -1)
        )
        if crowded.mean() >= 2 / 3 or (count == 4 and crowded[-1]):
            within = "" if count == 1 else f" in stretches of {length:,} tenders,"
            checks.warn(
                f"The bids crowd as they do above a floor:{within} the middle half of the lowest "
                f"ones lie within {spreads[crowded].max():.1%} of each other. If the client voids "
                "bids under a floor, a bid under this crowd is void, and the advice is wrong. Pass "
                "floors= to count that."
            )
            return True
    return False


def _crowds(lowest: Floats, gaps: Floats) -> tuple[Floats, Bools]:
    """Return the spread of each row of lowest bids, and whether it is a crowd.

    Above a floor, the lowest bids lie within a few per cent. Elsewhere they spread far wider.
    """
    low, first, median, third, high = 1 + np.quantile(lowest, [0.05, 0.25, 0.5, 0.75, 0.95], axis=1)
    spreads = (third - first) / median
    contested = (~np.isnan(gaps)).sum(axis=1)
    close_seconds = (spreads < 0.04) & (2 * (gaps < 0.006).sum(axis=1) > contested)
    # With only the lowest bids, the sign must be plainer.
    narrow = (spreads < 0.02) & ((high - low) / median < 0.05)
    return spreads, np.where(contested >= FEWEST_TENDERS, close_seconds, narrow)


def warn_of_void_bids(markups: Floats | float, floors: Floats, lowest: Floats, what: str) -> bool:
    """Warn if some mark-ups would often have been under the floor, and say whether they would."""
    void = markups < floors
    if void.mean() > _OFTEN_VOID:
        won = ~void & (markups < lowest)
        checks.warn(
            f"{what} would have been void, as under the floor, in {void.sum():,} of {void.size:,} "
            f"tenders, and would have won {won.mean():.0%} of them. The curve knows nothing of "
            "floors, so do not act on it. Such a market is close to a lottery; plot.markups shows "
            "what each mark-up would have earned."
        )
    return bool(void.mean() > _OFTEN_VOID)
