"""What a grid can still take, and the works that it needs. See docs/planning.md."""

PLAN_DRAWS = 5
