"""The DSCTMC price chain and the firm, as the user states them (section 3 of the paper)."""
