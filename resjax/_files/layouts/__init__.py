"""Where a table keeps its dates: down its first columns, across its headings, in its title, or nowhere."""
