"""Linear calls: plans, arguments, results, and the wrappers that run them."""
