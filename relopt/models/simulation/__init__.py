"""Monte Carlo checks. They read a model's inputs and use none of its solving code."""
