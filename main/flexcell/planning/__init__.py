"""What a grid can still take, and the works that it needs. docs/planning.md has the methods."""

PLAN_DRAWS = 5
