"""The parser of workbooks. It imports nothing of bidstock, so a child process starts quickly."""
