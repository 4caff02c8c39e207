"""Whether a result can be relied on: the trust of each point, the verdict, and the causes."""
