"""The reader of tenders. `read.py` runs its five steps, each of which has a file of its own.

1. `fill`: what is written once holds for the rows below it.
2. `classify`: a row holds sums, a total or the client's estimate, or is a header or a note.
3. `select`: keep the rows that `where` asks for.
4. `merge`: make one bid of a bidder's rows in one tender.
5. `account`: check that every row is in the result, left out by `where`, or counted in the warning.

The first three work on the text of a `Sheet`. Only the selected rows are read as sums and dates.
"""
