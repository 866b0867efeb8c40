"""An energy community: what its members share in each step, and at what price."""
