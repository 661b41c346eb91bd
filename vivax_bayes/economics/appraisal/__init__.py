"""What a report says of rapid tests: the projections, the judgement and the role of outside infection."""
