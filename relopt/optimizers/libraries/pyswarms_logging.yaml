# pyswarms reads this in place of its default, which writes report.log and takes over logging.
version: 1
incremental: true
