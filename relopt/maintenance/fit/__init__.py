"""`relopt.fit`: from failure records to fitted distributions, and how those are shown."""
