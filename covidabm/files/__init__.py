"""Reading users' tables, writing safely, and the archive format of cities and checkpoints."""
