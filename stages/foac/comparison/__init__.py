"""Tables that compare methods, and the runs that `foac compare` averages."""
