"""Rule curves run by the engine, and as a problem to search: coding, repair, the winner and its evidence."""
